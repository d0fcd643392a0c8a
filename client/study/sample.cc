#include "study/sample.h"

#include <fmt/core.h>

#include "dataset/siogen_reader.h"
#include "keyleaf/limits.h"

namespace keyleaf::study {
namespace {

constexpr std::uint64_t kMaxNumbers = limits::kMaxSampleBytes / sizeof(std::int32_t);

std::unexpected<client::Error> too_large(std::string_view what) {
  return dataset::bad_input(
      fmt::format("{} would take more than the {} MiB that an experiment holds in memory (use "
                  "fewer rows, or `keyleaf replay`)",
                  what, limits::kMaxSampleBytes / limits::kMiB));
}

std::vector<std::int32_t>& list_for(client::Action action, Sample& sample) {
  if (action == client::Action::kSearch) return sample.searched_keys;
  return action == client::Action::kDelete ? sample.deleted_keys : sample.records;
}

}  // namespace

Result<> check_size(const dataset::Workload& workload) {
  const std::uint64_t keys = workload.searches + workload.deletions;
  if (workload.insertions * workload.attributes + keys <= kMaxNumbers) return {};
  return too_large(
      fmt::format("{} records of {} fields", workload.insertions, workload.attributes));
}

Result<Sample> generate_sample(const dataset::Workload& workload, const std::stop_token& stop) {
  constexpr std::string_view kDescription = "the generated data (see TMPDIR)";
  const auto text = dataset::open_scratch_file(kDescription);
  if (!text) return std::unexpected(text.error());
  const Result<> written = generate_siogen(workload, [&](std::string_view bytes) -> Result<> {
    if (stop.stop_requested()) return dataset::interrupted();
    const std::error_code error = dataset::write_all(text->get(), bytes);
    if (error) return dataset::cannot("write", kDescription, error);
    return {};
  });
  if (!written) return std::unexpected(written.error());
  const auto file = dataset::InputFile::open(fmt::format("/proc/self/fd/{}", text->get()));
  if (!file) return std::unexpected(file.error());
  dataset::Notices unheard([](std::string_view /*notice*/) {});
  return read_sample(*file, {}, unheard, stop);
}

Result<Sample> read_sample(const dataset::InputFile& file, const dataset::TableOptions& options,
                           dataset::Notices& notices, const std::stop_token& stop) {
  auto reader = dataset::SiogenReader::open(file, options, notices);
  if (!reader) return std::unexpected(reader.error());
  Sample sample{.fields = reader->field_count()};
  for (std::uint64_t numbers = 0; !stop.stop_requested();) {
    const auto more = reader->next();
    if (!more) return std::unexpected(more.error());
    if (!*more) return sample;
    const dataset::SiogenRow row = reader->row();
    numbers += row.fields.size();
    if (numbers > kMaxNumbers) return too_large(file.name());
    std::vector<std::int32_t>& list = list_for(row.action, sample);
    list.insert(list.end(), row.fields.begin(), row.fields.end());
  }
  return dataset::interrupted();
}

}  // namespace keyleaf::study

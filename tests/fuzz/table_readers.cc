#include "fuzz/table_readers.h"

#include <fmt/core.h>
#include <simdjson.h>
#include <sys/mman.h>

#include <cstdlib>

#include "dataset/entries/dump_format.h"
#include "dataset/entries/json_lines_reader.h"
#include "dataset/entries/survey.h"
#include "dataset/siogen_reader.h"
#include "keyleaf/limits.h"

namespace keyleaf::testing {
namespace {

using dataset::EntryOptions;
using dataset::InputFile;

void require(bool condition, std::string_view promise) {
  if (condition) return;
  fmt::print(stderr, "broken: {}\n", promise);
  std::abort();
}

InputFile file_of(std::string_view bytes) {
  const dataset::FileDescriptor memory(::memfd_create("table", MFD_CLOEXEC));
  require(!dataset::write_all(memory.get(), bytes), "the input can be stored");
  return InputFile::open(fmt::format("/proc/self/fd/{}", memory.get())).value();
}

bool is_accepted(const InputFile& file, const auto& result) {
  require(result || result.error().message.starts_with(file.name()), "an error names the file");
  return result.has_value();
}

bool accepts_as_workload(const InputFile& file) {
  dataset::Notices notices([](std::string_view /*notice*/) {});
  auto reader = dataset::SiogenReader::open(file, {}, notices);
  client::Result<bool> more = reader ? reader->next() : std::unexpected(reader.error());
  for (; more.value_or(false); more = reader->next()) {
    require(reader->row().fields.size() <= limits::kMaxFields, "a record fits");
  }
  return is_accepted(file, more);
}

bool accepts(const InputFile& file, const EntryOptions& options,
             decltype(dataset::open_entries) open) {
  dataset::Notices notices([](std::string_view /*notice*/) {});
  const auto source = open(file, options, notices);
  if (!is_accepted(file, source)) return false;
  simdjson::dom::parser parser;
  return is_accepted(
      file, dataset::survey_entries(**source, [&](std::uint64_t /*rows*/) {
        const std::string_view value = (*source)->entry().value;
        require(value.size() <= limits::kMaxValueBytes, "a value fits");
        require(!options.fields || value.size() == *options.fields * sizeof(std::int32_t),
                "a record has its fields");
        require(options.values != dataset::ValueForm::kJson ||
                    parser.parse(value.data(), value.size()).is_object(),
                "a document is a JSON object");
      }));
}

void check_round_trip(const std::string& key, const std::string& value) {
  constexpr auto kExact = dataset::DumpForm::kExact;
  const InputFile file =
      file_of(dump_header(std::nullopt, kExact) + '\n' + dump_row({key, value}, kExact) + '\n');
  dataset::Notices notices([](std::string_view /*notice*/) {});
  const auto source = dataset::open_entries(file, {.byte_keys = true}, notices);
  require(source && (*source)->next().value_or(false), "a dump has its row");
  const dataset::EntryView entry = (*source)->entry();
  require(entry.key == client::KeyView(key) && entry.value == value,
          "a dumped row comes back as it was");
  require(!(*source)->next().value_or(true), "a dump has no other row");
}

}  // namespace

bool fuzz_table(std::string_view input) {
  constexpr auto kJson = dataset::ValueForm::kJson;
  const std::size_t key_size = std::min(input.size() / 2, limits::kMaxKeyBytes);
  check_round_trip(std::string(input.substr(0, key_size)),
                   std::string(input.substr(key_size, limits::kMaxValueBytes)));

  const InputFile file = file_of(input);
  bool accepted = accepts_as_workload(file);
  for (const EntryOptions& options :
       {EntryOptions(), EntryOptions{.byte_keys = true}, EntryOptions{.fields = 2},
        EntryOptions{.key_column = "id"}, EntryOptions{.byte_keys = true, .values = kJson}}) {
    accepted = accepts(file, options, dataset::open_entries) || accepted;
  }
  // These take nearly anything.
  accepts(file, {.table = {.skip_bad_rows = true}}, dataset::open_entries);
  accepts(file,
          {.table = {.skip_bad_rows = true, .escape = '\\', .comment = '#'},
           .byte_keys = true,
           .pad_rows = true,
           .values = kJson},
          dataset::open_entries);
  return accepted;
}

bool fuzz_json_lines(std::string_view input) {
  constexpr auto kJson = dataset::ValueForm::kJson;
  const InputFile file = file_of(input);
  bool accepted = false;
  for (const EntryOptions& options :
       {EntryOptions(), EntryOptions{.byte_keys = true}, EntryOptions{.fields = 2},
        EntryOptions{.key_column = "id", .values = kJson},
        EntryOptions{.byte_keys = true, .key_column = "id", .values = kJson}}) {
    accepted = accepts(file, options, dataset::open_json_lines) || accepted;
  }
  accepts(file, {.table = {.skip_bad_rows = true}}, dataset::open_json_lines);
  is_accepted(file, dataset::shape_of_json_lines(file, {}));
  return accepted;
}

}  // namespace keyleaf::testing

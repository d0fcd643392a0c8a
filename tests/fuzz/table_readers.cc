#include "fuzz/table_readers.h"

#include <fmt/core.h>
#include <sys/mman.h>

#include <cstdlib>

#include "dataset/entries/dump_format.h"
#include "dataset/entries/entry_reader.h"
#include "dataset/siogen_reader.h"
#include "keyleaf/limits.h"

namespace keyleaf::testing {
namespace {

using dataset::EntryOptions;
using dataset::EntryReader;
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

void check_row(const dataset::SiogenReader& reader) {
  require(reader.row().fields.size() <= limits::kMaxFields, "a record fits");
}

void check_row(const EntryReader& reader) {
  require(reader.entry().value.size() <= limits::kMaxValueBytes, "a value fits");
}

template <typename Reader>
bool accepts(const InputFile& file, const auto& options) {
  dataset::Notices notices([](std::string_view /*notice*/) {});
  auto reader = Reader::open(file, options, notices);
  client::Result<bool> more = reader ? reader->next() : std::unexpected(reader.error());
  for (; more.value_or(false); more = reader->next()) check_row(*reader);
  require(more || more.error().message.starts_with(file.name()), "an error names the file");
  return more.has_value();
}

void check_round_trip(const std::string& key, const std::string& value) {
  constexpr auto kExact = dataset::DumpForm::kExact;
  const InputFile file =
      file_of(dump_header(std::nullopt, kExact) + '\n' + dump_row({key, value}, kExact) + '\n');
  dataset::Notices notices([](std::string_view /*notice*/) {});
  auto reader = EntryReader::open(file, {.byte_keys = true}, notices);
  require(reader && reader->next().value_or(false), "a dump has its row");
  require(reader->entry().key == client::KeyView(key) && reader->entry().value == value,
          "a dumped row comes back as it was");
  require(!reader->next().value_or(true), "a dump has no other row");
}

}  // namespace

bool fuzz_table(std::string_view input) {
  const std::size_t key_size = std::min(input.size() / 2, limits::kMaxKeyBytes);
  check_round_trip(std::string(input.substr(0, key_size)),
                   std::string(input.substr(key_size, limits::kMaxValueBytes)));

  const InputFile file = file_of(input);
  bool accepted = accepts<dataset::SiogenReader>(file, dataset::TableOptions());
  for (const EntryOptions& options :
       {EntryOptions(), EntryOptions{.byte_keys = true}, EntryOptions{.fields = 2},
        EntryOptions{.key_column = "id"}}) {
    accepted = accepts<EntryReader>(file, options) || accepted;
  }
  accepts<EntryReader>(file, EntryOptions{.table = {.skip_bad_rows = true}});
  return accepted;
}

}  // namespace keyleaf::testing

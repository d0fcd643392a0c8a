// The SIOgen reader beside libcsv, on one generated file.
//
// Both read the file from the page cache, and turn every field into an integer.
#include <csv.h>

#include <vector>

#include "bench/scoreboard.h"
#include "dataset/siogen_generator.h"
#include "dataset/siogen_reader.h"
#include "dataset/text.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

using dataset::InputFile;

// The rows, and the sum of the fields that mean something.
struct Totals {
  std::uint64_t rows = 0;
  std::int64_t sum = 0;

  friend bool operator==(const Totals&, const Totals&) = default;
};

Totals parse_with_keyleaf(const InputFile& file) {
  dataset::Notices notices([](std::string_view notice) { require(false, std::string(notice)); });
  auto reader = dataset::SiogenReader::open(file, {}, notices).value();
  Totals totals;
  for (; reader.next().value(); ++totals.rows) {
    for (const std::int32_t field : reader.row().fields) totals.sum += field;
  }
  return totals;
}

struct LibcsvListener {
  static void on_cell(void* bytes, std::size_t size, void* self) {
    static_cast<LibcsvListener*>(self)->take({static_cast<const char*>(bytes), size});
  }
  static void on_row_end(int /*terminator*/, void* self) {
    static_cast<LibcsvListener*>(self)->column = 0;
  }

  void take(std::string_view cell) {
    if (column++ == 0) {
      inserts = cell == "+";
      if (cell != "OP") ++totals.rows;
      return;
    }
    const std::int32_t field = dataset::parse_exactly<std::int32_t>(cell).value_or(0);
    if (inserts || column == 2) totals.sum += field;
  }

  Totals totals;
  std::size_t column = 0;
  bool inserts = false;
};

Totals parse_with_libcsv(const InputFile& file) {
  csv_parser parser{};
  require(::csv_init(&parser, 0) == 0, "libcsv starts");
  LibcsvListener listener;
  std::vector<char> block(dataset::ByteSource::kBlockBytes);
  for (std::uint64_t offset = 0; offset < file.size();) {
    const std::size_t size = file.read_at(offset, block).value();
    ::csv_parse(&parser, block.data(), size, LibcsvListener::on_cell, LibcsvListener::on_row_end,
                &listener);
    offset += size;
  }
  ::csv_fini(&parser, LibcsvListener::on_cell, LibcsvListener::on_row_end, &listener);
  ::csv_free(&parser);
  return listener.totals;
}

void run(Scoreboard& board, std::size_t rows) {
  const testing::TempDirectory temp;
  const dataset::Workload workload{
      .insertions = rows / 2, .deletions = rows / 8, .searches = rows - rows / 2 - rows / 8};
  const auto written = dataset::write_whole_file(temp / "in.csv", 0600, [&](const auto& sink) {
    return dataset::generate_siogen(workload, sink);
  });
  require(written.has_value(), "the file is written");
  const InputFile file = InputFile::open(temp / "in.csv").value();
  const double megabytes = static_cast<double>(file.size()) / 1e6;

  const std::string work = "parse, ms for 1,000 MB (5,000 is 200 MB/s)";
  Totals ours;
  Totals theirs;
  board.add(work, "Keyleaf",
            seconds_of([&] { ours = parse_with_keyleaf(file); }) * 1e6 / megabytes);
  board.add(work, "libcsv",
            seconds_of([&] { theirs = parse_with_libcsv(file); }) * 1e6 / megabytes);
  require(ours.rows == rows && ours == theirs, "both read the same rows");
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}

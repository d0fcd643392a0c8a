// The whole of `keyleaf replay` beside the whole of `redis-cli --pipe`, on the same operations and
// both durable. Redis gets them already in its protocol; Keyleaf reads the CSV twice, first to
// check.
#include <fstream>
#include <nlohmann/json.hpp>
#include <unordered_set>

#include "bench/keyleaf_server.h"
#include "bench/redis.h"
#include "bench/scoreboard.h"
#include "dataset/siogen_reader.h"

namespace keyleaf::bench {
namespace {

std::string output_of(const testing::Arguments& command) {
  testing::Process process(command);
  require(process.wait() == 0, command.front() + ": " + process.err());
  return process.out();
}

struct Expected {
  std::size_t found = 0;
  std::size_t left = 0;
};

void write_command(std::ostream& out, RedisCommand words) {
  out << '*' << words.size() << "\r\n";
  for (const std::string_view word : words) out << '$' << word.size() << "\r\n" << word << "\r\n";
}

Expected translate(const std::filesystem::path& csv, const std::filesystem::path& commands) {
  const dataset::InputFile file = dataset::InputFile::open(csv).value();
  dataset::Notices notices([](std::string_view /*notice*/) {});
  auto reader = dataset::SiogenReader::open(file, {}, notices).value();
  std::ofstream out(commands, std::ios::binary);
  std::unordered_set<std::int64_t> present;
  Expected expected;
  while (reader.next().value()) {
    const dataset::SiogenRow row = reader.row();
    const std::string key = std::to_string(row.key());
    if (row.action == client::Action::kSearch) {
      write_command(out, {"GET", key});
      expected.found += present.count(row.key());
    } else if (row.action == client::Action::kDelete) {
      write_command(out, {"DEL", key});
      present.erase(row.key());
    } else {
      write_command(out, {"SET", key, client::record_bytes(row.fields), "NX"});
      present.insert(row.key());
    }
  }
  expected.left = present.size();
  return expected;
}

void run(Scoreboard& board, Scale scale) {
  const testing::TempDirectory files;
  const auto tenths = [&](std::size_t count) { return std::to_string(scale.records / 10 * count); };
  output_of({KEYLEAF_PROGRAM, "gen", "-i", tenths(5), "-s", tenths(4), "-d", tenths(1), "-f",
             files / "rows.csv"});
  const Expected expected = translate(files / "rows.csv", files / "rows.resp");

  for (std::size_t round = 0; round < scale.rounds; ++round) {
    const testing::TempDirectory data;
    const KeyleafServer keyleaf(data / "keyleaf");
    const RedisServer redis(data.path());
    std::string printed;
    const auto milliseconds = [&](const testing::Arguments& command) {
      return 1e3 * seconds_of([&] { printed = output_of(command); });
    };

    const std::string work = "replay of mixed rows, ms";
    board.add(work, "Keyleaf",
              milliseconds(keyleaf.command({"--json", "replay", files / "rows.csv"})));
    require(nlohmann::json::parse(printed).at("found") == expected.found &&
                keyleaf.connect().get_index({}).value().records == expected.left,
            "Keyleaf's counts");

    board.add(work, "Redis",
              milliseconds({"sh", "-c", R"(exec redis-cli -h 127.0.0.1 -p "$0" --pipe <"$1")",
                            redis.port(), files / "rows.resp"}),
              2);
    require(printed.contains("errors: 0,") &&
                std::cmp_equal(redis.connect().ask({"DBSIZE"})->integer, expected.left),
            "Redis's counts");
  }
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}

// The tables in Debian's own packages load, given only the flags that refusals name.
#include <fmt/core.h>

#include <regex>

#include "e2e/cli_test.h"

namespace keyleaf::testing {
namespace {

struct RealTable {
  std::string name;
  std::string path;
  std::string delimiter;
  bool has_header = false;
};

// Reads the file by other means, and compares its rows with the documents of a dump. Of rows with
// one key, the last counts unless the index has duplicates.
constexpr std::string_view kCompareRows = R"python(
import csv, json, re, sys
path, delimiter, header, flags = sys.argv[1:]
lines = open(path, encoding="utf-8", newline="")
if not path.endswith(".csv"):
    lines = [re.sub(r"(^| +)#.*", "", line) for line in lines]
rows = [row for row in csv.reader(lines, delimiter=delimiter) if row][int(header):]
column = int((re.findall(r"--key-column (\d+)", flags) or [1])[-1]) - 1
if "--duplicates" not in flags:
    rows = {row[column]: row for row in rows}.values()
def cells(row):
    return "\0".join(cell or "" for cell in row).rstrip("\0")
wanted = sorted((row[column], cells(row)) for row in rows)
stored = sorted(
    (record["key"], cells(json.loads(record["value"], parse_int=str, parse_float=str).values()))
    for record in map(json.loads, open("dump.jsonl", encoding="utf-8")))
assert len(wanted) > 10 and stored == wanted, (len(wanted), len(stored), sorted(set(wanted) ^ set(stored))[:4])
)python";

// The first flags that the last line of a message names, such as "--key bytes --header".
std::string flags_named_in(const std::string& messages) {
  static const std::regex flags("( --(key bytes|key-column [0-9]+|comment '#'|[a-z-]+))+");
  const std::string refusal = messages.substr(messages.rfind("keyleaf: "));
  std::smatch found;
  return std::regex_search(refusal, found, flags) ? found.str() : "";
}

class RealTables : public CliTest, public ::testing::WithParamInterface<RealTable> {};

INSTANTIATE_TEST_SUITE_P(
    Debian, RealTables,
    ::testing::Values(RealTable{"Countries", "zoneinfo/iso3166.tab", "\t"},
                      RealTable{"Zones", "zoneinfo/zone.tab", "\t"},
                      RealTable{"ZonesSince1970", "zoneinfo/zone1970.tab", "\t"},
                      RealTable{"DebianReleases", "distro-info/debian.csv", ",", true},
                      RealTable{"UbuntuReleases", "distro-info/ubuntu.csv", ",", true},
                      RealTable{"LargeAddressBlocks", "ieee-data/oui.csv", ",", true},
                      RealTable{"MediumAddressBlocks", "ieee-data/mam.csv", ",", true},
                      RealTable{"SmallAddressBlocks", "ieee-data/oui36.csv", ",", true},
                      RealTable{"IndividualAddressBlocks", "ieee-data/iab.csv", ",", true},
                      RealTable{"Characters", "unicode/UnicodeData.txt", ";"},
                      RealTable{"CharacterBlocks", "unicode/Blocks.txt", ";"},
                      RealTable{"CharacterAliases", "unicode/NameAliases.txt", ";"},
                      RealTable{"Scripts", "unicode/Scripts.txt", ";"}),
    [](const auto& table) { return table.param.name; });

TEST_P(RealTables, LoadWithTheFlagsThatRefusalsName) {
  constexpr int kMostRefusals = 4;
  const RealTable& table = GetParam();
  const std::string path = "/usr/share/" + table.path;
  ASSERT_TRUE(std::filesystem::exists(path)) << "run scripts/install-packages test";
  const std::string load = "load " + path;
  std::string flags;
  Ran ran = keyleaf(load);
  for (int refusals = 0; ran.status == 2 && refusals < kMostRefusals; ++refusals) {
    flags += flags_named_in(ran.err);
    ran = keyleaf(load + flags);
  }
  ASSERT_EQ(ran.status, 0) << flags << ": " << ran;

  given({load + flags + " --index documents --values json",
         "--index documents dump --json > dump.jsonl"});
  EXPECT_EQ(keyleaf("range --count"), keyleaf("range --count --index documents")) << flags;
  EXPECT_EQ(shell(fmt::format(R"(python3 - {} '{}' {:d} "{}")", path, table.delimiter,
                              table.has_header, flags),
                  kCompareRows),
            prints(""))
      << flags;
}

}  // namespace
}  // namespace keyleaf::testing

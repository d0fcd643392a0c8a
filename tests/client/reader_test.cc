#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <string>

#include "client/reading.h"
#include "client/saving.h"
#include "dataset/rows/spreadsheet_number.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

constexpr std::string_view kClean = "OP,A1,A2\n+,12,1200\n?,12,12\n-,-3,0\n";

std::string clean_with(char from, std::string_view to) { return replaced(kClean, from, to); }

std::string repeated(std::string_view text, std::size_t times) {
  std::string all;
  for (std::size_t n = 0; n < times; ++n) all += text;
  return all;
}

struct Sample {
  std::string name;
  std::string bytes;
  std::string message;  // Part of the notice or the error.
};

std::string name_of(const ::testing::TestParamInfo<Sample>& info) { return info.param.name; }

std::vector<Sample> forms() {
  const std::string clean(kClean);
  const std::string body = clean.substr(clean.find('+'));
  return {
      {"Clean", clean},
      {"Utf8Mark", "\xEF\xBB\xBF" + clean},
      {"Utf16LittleEndian", "\xFF\xFE" + widened(clean, "x\0"s)},
      {"Utf16BigEndian", "\xFE\xFF" + widened(clean, "\0x"s)},
      {"Utf16Unmarked", widened(clean, "x\0"s), "UTF-16LE"},
      {"Utf32", "\xFF\xFE\0\0"s + widened(clean, "x\0\0\0"s)},
      {"Windows1252", "Relat\xF3rio\n" + clean, "Windows-1252"},
      {"CrLf", clean_with('\n', "\r\n")},
      {"Cr", clean_with('\n', "\r")},
      {"CrCrLf", clean_with('\n', "\r\r\n")},
      {"NoFinalNewline", clean.substr(0, clean.size() - 1)},
      {"Semicolons", clean_with(',', ";"), "semicolon"},
      {"Tabs", clean_with(',', "\t"), "tab"},
      {"Bars", clean_with(',', "|"), "bar"},
      {"SepLine", "sep=:\n" + clean_with(',', ":")},
      {"Spaces", clean_with(',', " , ")},
      {"Quotes", "\"OP\",\"A1\",A2\n\"+\", \"12\" ,\"1200\"\n?,12,\"\"\n\"\",\"\"\n-,-3,0\n"},
      {"HeaderInAnyCase", " op,a 1,A2 \n" + body},
      {"NoHeader", body, "no header"},
      {"ColumnsReordered", "A2,OP,A1\n1200,+,12\n12,?,12\n0,-,-3\n"},
      {"ExtraColumn", ",OP,A1,A2\n0,+,12,1200\n1,?,12,12\n2,-,-3,0\n", "ignoring column 1"},
      {"Titles", "Run 3; draft\n2024,12\n" + clean, "in.csv:2: skipping the title"},
      {"TitleWithoutHeader", "Run 3\n" + body, "in.csv:1: skipping the title"},
      {"EmptyRows", clean_with('\n', "\n\n,,\n"), "empty rows"},
      {"TrailingColumns", clean_with('\n', ",,\n")},
      {"SpreadsheetNumbers", "OP,A1,A2\n+,12.0,1.2E+3\n?,12,12\n-,-3.00,0\n", "\"12.0\" as 12"},
      {"GuardedOperators", "OP,A1,A2\n'+,12,1200\n?,12,12\n=\"-\",-3,0\n"},
      {"MeaninglessFields", "OP,A1,A2\n+,12,1200\n?,12\n-,-3,n/a\n"},
      {"Comments", "# by gen, \"seed 42\n" + clean, "skipping the comments"},
      {"TrailingComments",
       "OP,A1,A2 # head\n+,12,1200 # new, first\n# next\n?,12,12,#seen\n-,-3,0\n",
       "skipping comments"},
      {"TrailingCommentsWithoutHeader", "+,12,1200 # new, first\n?,12,12\n-,-3,0\n", "no header"},
      {"HashAsAHeading", "#,OP,A1,A2\n#1,+,12,1200\n#2,?,12,12\n#3,-,-3,0\n", "ignoring column 1"},
      {"Joined", "OP,A1,A2\n+,12,1200\n\xEF\xBB\xBFOP,A1,A2\n?,12,12\n-,-3,0\n",
       "in.csv:3: skipping a repeat"},
      {"CtrlZ", clean.substr(0, clean.size() - 1) + '\x1A'},
      {"Gzip", gzipped(clean)},
      {"GzipInTwoMembers", gzipped(clean.substr(0, 12)) + gzipped(clean.substr(12))},
      {"GzipOfUtf16", gzipped("\xFF\xFE" + widened(clean, "x\0"s))},
  };
}

class SavedForm : public ::testing::TestWithParam<Sample> {};
INSTANTIATE_TEST_SUITE_P(Reader, SavedForm, ::testing::ValuesIn(forms()), name_of);

TEST_P(SavedForm, ReadsAsTheCleanFile) {
  const auto reading = read_siogen(GetParam().bytes);
  EXPECT_EQ(reading.error, "");
  EXPECT_THAT(reading.rows, ElementsAre("+12,1200", "?12", "--3"));
  EXPECT_THAT(reading.notices, HasSubstr(GetParam().message));
  EXPECT_EQ(reading.notices.empty(), GetParam().message.empty()) << reading.notices;
}

std::vector<Sample> faults() {
  const std::string top = "OP,A1,A2\r\r\n+,1,1\r\r\n";
  const std::string packed = gzipped(kClean);
  return {
      {"Empty", "", "in.csv:1: found neither the header"},
      {"BadOperator", top + "*,1,1", "in.csv:3: column 1 (OP): \"*\" is not an operation"},
      {"BadKey", top + "?,20x5,1", "in.csv:3: column 2 (A1): \"20x5\" is not an integer"},
      {"HashInAKey", top + "+,12#5,1", "is not an integer"},
      {"WideField", top + "+,2,4294967296", "in.csv:3: column 3 (A2): \"4294967296\" does not fit"},
      {"MissingField", top + "+,2", "in.csv:3: column 3 (A2): the field is missing"},
      {"ExtraField", top + "+,2,3,4", "in.csv:3: column 4: the row has 4 cells"},
      {"AmbiguousKey", top + "+,1.234,1", "--decimal-mark"},
      {"MistypedFirstRow", "x,1,1\n+,2,2\n", "in.csv:1: column 1 (OP)"},
      {"FirstRowWithAnotherDelimiter", "+;1;1\n+,2,2\n+,3,3\n", "in.csv:1: column 1 (OP)"},
      {"GapInHeader", "OP,A1,A3\n", "in.csv:1: the header lacks A2"},
      {"RepeatInHeader", "OP,A1,a1\n", "in.csv:1: the header has \"a1\" twice"},
      {"UnclosedQuote", top + "+,\"2,2\n+,3,3\n", "in.csv:3: a quote opens here"},
      {"TextAfterQuote", top + "+,\"2\"5,2\n", "in.csv:3: column 2: \"5\" follows"},
      {"RowAfterMultilineCell", top + "?,1,\"a\nb\"\n*,1,1", "in.csv:5:"},
      {"Workbook", "PK\x03\x04rest", "save the sheet as CSV"},
      {"CutGzip", packed.substr(0, packed.size() - 4), "cut short"},
      {"CutUtf16", "\xFF\xFE" + widened(top, "x\0"s) + "+", "in.csv:3: the text is not valid"},
      {"MixedEncodings", "é\n" + top + "?,1,\xE9\n?,1,é\n", "--encoding"},
  };
}

class FaultyFile : public ::testing::TestWithParam<Sample> {};
INSTANTIATE_TEST_SUITE_P(Reader, FaultyFile, ::testing::ValuesIn(faults()), name_of);

TEST_P(FaultyFile, IsRefusedWithPlaceAndCause) {
  EXPECT_THAT(read_siogen(GetParam().bytes).error, HasSubstr(GetParam().message));
}

TEST(Reader, RefusesWhatPassesItsLimits) {
  EXPECT_THAT(read_table("a,b\n\"" + repeated("1,2\n", limits::kMaxRowBytes)).error,
              HasSubstr(":2: a quote opens"));
  EXPECT_THAT(read_table(std::string(limits::kMaxRowBytes + 1, 'x')).error,
              HasSubstr("row is longer"));
  EXPECT_THAT(read_table(std::string(limits::kMaxCellBytes + 1, 'x')).error,
              HasSubstr("cell is longer"));
  EXPECT_THAT(read_table(repeated("x,", limits::kMaxColumns)).error, HasSubstr("columns"));
  EXPECT_THAT(read_siogen("+" + repeated(",1", limits::kMaxFields + 1)).error,
              HasSubstr("at most 1024"));
  EXPECT_EQ(read_table("1,\"" + repeated("\"\"", limits::kMaxCellBytes) + '"').error, "");
}

TEST(Reader, SkipsBadRowsOnRequestAndListsTheFirstFew) {
  const auto reading =
      read_siogen("OP,A1\n" + repeated("+,x\n", 50) + "+,7\n", {.skip_bad_rows = true});
  EXPECT_THAT(reading.rows, ElementsAre("+7"));
  EXPECT_EQ(std::ranges::count(reading.notices, '\n'), limits::kMaxReportedBadRows + 1);
}

TEST(Reader, KeepsCellsExactlyAsTyped) {
  EXPECT_THAT(read_table("007; a, b ;12\" single;\"x;\"\"y\"\"\r\nz\"\n").rows,
              ElementsAre(Row{"007", " a, b ", "12\" single", "x;\"y\"\r\nz"}));
}

TEST(Reader, TakesTheLikelierDelimiter) {
  for (const auto& [text, first] :
       std::vector<std::pair<std::string, Row>>{{"Lee, Ann;36\nRoy, Bo;41\n", {"Lee, Ann", "36"}},
                                                {"1,5;2,5\n3,5;4,5\n", {"1,5", "2,5"}},
                                                {"a,b|1\nc,d,e|2\n", {"a,b", "1"}},
                                                {"a,b\tc\nd,e\tf\n", {"a,b", "c"}},
                                                {"1,a;b\n2,c;d\n", {"1", "a;b"}},
                                                {"id,tags\n1,2;3\n4,5;6\n", {"id", "tags"}}}) {
    EXPECT_EQ(read_table(text).rows.at(0), first) << text;
  }
}

TEST(Reader, DecidesOnWindows1252DeepInAFile) {
  const auto reading = read_table(repeated("1,plain\n", 50'000) + "2,Can\xE7\xE3o \x80\n");
  EXPECT_EQ(reading.rows.back(), (Row{"2", "Canção €"}));
}

TEST(Reader, ObeysOptionsOverItsGuesses) {
  EXPECT_THAT(read_table("1,5;\xE4\n", {.encoding = "iso-8859-7", .delimiter = ';'}).rows,
              ElementsAre(Row{"1,5", "δ"}));
  EXPECT_THAT(read_table("1,\xFF\n", {.encoding = "binary"}).rows, ElementsAre(Row{"1", "\xFF"}));
  EXPECT_THAT(read_table("1", {.encoding = "klingon"}).error, HasSubstr("not a known encoding"));
}

TEST(Reader, NoticesAFileThatChangesUnderIt) {
  const testing::TempDirectory directory;
  testing::write_file(directory / "in.csv", kClean);
  const InputFile file = InputFile::open(directory / "in.csv").value();
  testing::write_file(directory / "in.csv", "OP,A1\n");
  std::string buffer(10, '\0');
  const auto count = file.read_at(0, buffer);
  ASSERT_FALSE(count);
  EXPECT_THAT(count.error().message, HasSubstr("changed"));
}

TEST(SpreadsheetNumber, IsReadWhenItHasOneMeaning) {
  for (const char* cell : {"1234000", "+1234000", "1234000.00", "1234000,0", "1.234E+6", "1,234e6",
                           "1,234,000", "1.234.000,00", "1 234 000", "'1234000", "12340000E-1"}) {
    EXPECT_EQ(parse_spreadsheet_integer(cell, {}).value_or(-1), 1234000) << cell;
  }
  EXPECT_EQ(parse_spreadsheet_integer("1.000", '.').value_or(-1), 1);
  EXPECT_EQ(parse_spreadsheet_integer("1.000", ',').value_or(-1), 1000);
  EXPECT_EQ(parse_spreadsheet_integer("-9223372036854775808", {}).value_or(-1), INT64_MIN);
}

TEST(SpreadsheetNumber, IsRefusedWhenItIsAmbiguousRoundedOrNoInteger) {
  for (const char* cell : {"", "-", ".", "1.000", "1,234", "1.5", "1,23,4", "1 2", "1E", "1E-1",
                           "0x10", "1.23457E+11", "1E+9999", "9223372036854775808", "--1"}) {
    EXPECT_FALSE(parse_spreadsheet_integer(cell, {})) << cell;
  }
}

TEST(Text, EscapesControlsAndMalformedUtf8Only) {
  EXPECT_EQ(escaped("é\x1B[2J\n\xC2\x9B\xFF😀"), "é\\x1b[2J\\n\\xc2\\x9b\\xff😀");
  for (const char* bytes : {"\xC0\x80", "\xED\xA0\x80", "\xF4\x90\x80\x80", "\xE2\x82"}) {
    EXPECT_FALSE(is_utf8(bytes)) << escaped(bytes);
  }
}

}  // namespace
}  // namespace keyleaf::dataset

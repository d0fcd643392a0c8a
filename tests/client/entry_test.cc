// Reading tables for `load`, and writing them for `dump`.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <filesystem>

#include "client/reading.h"
#include "client/saving.h"
#include "dataset/entries/dump_format.h"
#include "dataset/entries/entry_sorter.h"
#include "fuzz/table_readers.h"

namespace keyleaf::dataset {
namespace {

using namespace std::string_literals;
using ::testing::ElementsAre;
using ::testing::HasSubstr;

struct Table {
  std::string name;
  std::string bytes;
  std::string message;  // Part of a notice, or of the error.
  EntryOptions options;
};

std::string name_of_table(const ::testing::TestParamInfo<Table>& info) { return info.param.name; }

std::vector<Table> saved_tables() {
  const std::string body = "12,Maré,007\n1200,Ochre,1.50\n";
  const std::string clean = "track_id,artist,title\n" + body;
  const std::string latin = "track_id,artist,title\n12,Mar\xE9,007\n1200,Ochre,1.50\n";
  return {
      {"Clean", clean, "as the header"},
      {"Utf8Mark", "\xEF\xBB\xBF" + clean},
      {"Utf8MarkWithoutHeader", "\xEF\xBB\xBF" + body},
      {"Utf16LittleEndian", "\xFF\xFE" + widened(latin, "x\0"s)},
      {"Utf16BigEndian", "\xFE\xFF" + widened(latin, "\0x"s)},
      {"Utf16Unmarked", widened(latin, "x\0"s), "UTF-16LE"},
      {"Windows1252", latin, "Windows-1252"},
      {"CrLf", replaced(clean, '\n', "\r\n")},
      {"Cr", replaced(clean, '\n', "\r")},
      {"CrCrLf", replaced(clean, '\n', "\r\r\n")},
      {"NoFinalNewline", clean.substr(0, clean.size() - 1)},
      {"Semicolons", replaced(clean, ',', ";"), "semicolon"},
      {"Tabs", replaced(clean, ',', "\t"), "tab"},
      {"Bars", replaced(clean, ',', "|"), "bar"},
      {"SepLine", "sep=:\n" + replaced(clean, ',', ":")},
      {"Quotes", "\"12\",\"Maré\", \"007\"\n\"\",\"\"\n1200,Ochre,\"1.50\"\n"},
      {"HeaderInAnyCase", " Track ID , ARTIST,title\n" + body, "", {.key_column = "track_id"}},
      {"HeaderWithADigit", "isbn13,artist,title\n" + body},
      {"HeaderOfNumbers", "1,2,3\n" + body, "", {.has_header = true}},
      {"NoHeader", body},
      {"Padding", replaced(clean, ',', " , "), "", {.trim = true}},
      {"ColumnsChosen",
       "title,no,artist,note\n007,12,Maré,a\n1.50,1200,Ochre,b\n",
       "",
       {.key_column = "No", .value_columns = {"artist", "1"}}},
      {"Titles", "My tracks,,\n2024, draft\n" + clean, "in.csv:2: skipping the title"},
      {"TitleWithoutHeader", "My tracks\n" + body, "in.csv:1: skipping the title"},
      {"EmptyRows", replaced(clean, '\n', "\n\n,,\n"), "empty rows"},
      {"TrailingColumns", replaced(clean, '\n', ",,\n")},
      {"TrailingColumnsWithoutHeader", replaced(body, '\n', ",,\n")},
      {"SpreadsheetNumbers", "12.0,Maré,007\n1.2E+3,Ochre,1.50\n", "\"12.0\" as 12"},
      {"GuardedKeys", "'12,Maré,007\n 1200 ,Ochre,1.50\n"},
      {"Gzip", gzipped(clean)},
      {"Comments", "# logger, version 2, \"beta\n#\n\n#units: mm\n" + clean,
       "skipping the comments"},
      {"CommentsWithoutHeader", "# a; b\n# c; d\n# e; f\n" + body, "skipping the comments"},
      {"CommentAsWideAsTheTable", "# a, b, 3\n" + clean, "in.csv:1: skipping the comment"},
      {"ManyComments", replaced(std::string(500, '\n'), '\n', "# a,b,c\n") + clean},
      {"HeaderInAComment", "# rain\n#no,artist,title\n" + body, "as the header"},
      {"HashAsAHeading",
       "#,artist,title\n" + body,
       "as the header",
       {.value_columns = {"artist", "title"}}},
      {"CommentsAnywhere",
       "12,Maré,007 # it's \"x\n  # a, \"b\n1200,Ochre,\"1.50\"\t#\n",
       "",
       {.table = {.comment = '#'}}},
      {"Joined", "id,a,b\n12,Maré,007\nid,a,b\n1200,Ochre,1.50\n", "in.csv:3: skipping a repeat"},
      {"JoinedWithMarks",
       "sep=,\n\"id\",a,b\n12,Maré,007\n\xEF\xBB\xBFsep=,\n\xEF\xBB\xBF\"id\",a,b\n1200,Ochre,1."
       "50\n"},
      {"JoinedWithoutHeaders",
       "12,Maré,007\n\xEF\xBB\xBF"
       "1200,Ochre,1.50\n"},
      {"CtrlZOnItsOwnLine", clean + '\x1A'},
      {"CtrlZAfterTheLastCell", clean.substr(0, clean.size() - 1) + '\x1A'},
      {"UnnamedFirstHeading", ",artist,title\n" + body, "as the header"},
      {"LastHeadingLeftOut", "no,artist,\n" + body, "as the header"},
      {"DelimiterAfterEachRowButTheHeader", "\"no\",a,b\n" + replaced(body, '\n', ",\n")},
      {"PaddedTitleOfTwoCells", "Tracks,draft,\n" + clean, "skipping the title"},
      {"YearsAsHeadings", "rank,2019,2020\n" + body, "as the header"},
      {"SingleQuotes", "'12','Maré',007\n1200,Ochre,'1.50'\n", "", {.table = {.quote = '\''}}},
  };
}

class SavedTable : public ::testing::TestWithParam<Table> {};
INSTANTIATE_TEST_SUITE_P(Entries, SavedTable, ::testing::ValuesIn(saved_tables()), name_of_table);

TEST_P(SavedTable, ReadsAsTheCleanFile) {
  const auto reading = read_entries(GetParam().bytes, GetParam().options);
  EXPECT_EQ(reading.error, "");
  EXPECT_THAT(reading.rows, ElementsAre("12=Maré - 007", "1200=Ochre - 1.50"));
  EXPECT_THAT(reading.notices, HasSubstr(GetParam().message));
}

std::vector<Table> faulty_tables() {
  const std::string top = "id;artist;title\n1;a;b\n";
  const std::string half(limits::kMaxValueBytes / 2, 'v');
  return {
      {"TextKey", top + "20x5;a;b",
       "in.csv:3: column 1: key \"20x5\" is not an integer (use --key bytes"},
      {"AmbiguousComma", top + "1,234;a;b", "--decimal-mark"},
      {"AmbiguousPoint", "1.234;a;b\n", "--decimal-mark"},
      {"MissingKey", top + ";a;b", "in.csv:3: column 1: the key is missing"},
      {"MistypedFirstKey", "2o5;a;b\n1;a;b\n", "in.csv:1: column 1"},
      {"FirstKeyStartingWithALetter", "l2;a;b\n1;a;b\n", "in.csv:1: column 1"},
      {"FirstKeyLeftOut", ";a;b\n1;a;b\n", "say --header"},
      {"FirstRowInAnotherOrder", "a;205;b\n1;a;b\n", "in.csv:1: column 1"},
      {"FirstRowWithAnotherDelimiter", "5,a,b\n1;a;b\n2;a;b\n", "in.csv:1: column 2"},
      {"TextBelowTheHeader", "id;artist;title\nfive;a;b\n1;a;b\n", "in.csv:2: column 1"},
      {"ShortRow", top + "2;a", "in.csv:3: column 3: the row ends here"},
      {"UnquotedDelimiter", top + "2;a;b;c", "in.csv:3: column 4: the row has 4 cells"},
      {"LongValue", top + "2;" + half + ';' + half, "a value holds at most"},
      {"LongKey", std::string(513, 'k') + ";v", "a key holds at most", {.byte_keys = true}},
      {"BrokenBase64", "key,value\n1,*,base64\n", "in.csv:2: column 2"},
      {"UnknownHeading", top, "has no column \"year\"", {.key_column = "year"}},
      {"RepeatedHeading", "id;a;A\n1;2;3\n", "more than one", {.value_columns = {"a"}}},
      {"ColumnPastTheEnd", top, "no column 4", {.value_columns = {"4"}}},
      {"OtherFieldCount", "1,2,3\n", "gives 3 fields", {.fields = 2}},
      {"WideField", "1,4294967296\n", "in.csv:1: column 2", {.fields = 2}},
      {"StrayByte", top + "2;\xE9;b\n3;é;b", "line 3 is the first that is not UTF-8"},
      {"ShortRowNamesItsFlag", top + "2;a", "--pad-rows"},
      {"LongRowWithoutHeader", "1;a\n2;b\n3;c;d\n", "--pad-rows"},
      {"BareQuotes", top + "2;\"Night\" shift;b", "--quote none"},
      {"UnclosedQuote", top + "2;\"Night;b\n", "--quote none"},
      {"EscapedQuote", top + R"(2;"a \"b\" c";d)", "--escape '\\'"},
      {"EscapedQuoteAtTheEnd", top + R"(2;a;"12\"")", "--escape '\\'"},
      {"EscapedDelimiter", top + R"(2;a\;b;c)", "--escape '\\'"},
      {"LateComment", top + "# more\n2;a;b", "--comment '#'"},
      {"LateCommentIsNotPadded",
       top + "#more\n",
       "--comment '#'",
       {.byte_keys = true, .pad_rows = true}},
      {"ZerosInFront", top + "01234;a;b\n7;a;b\n1234;c;d\n",
       "in.csv:5: key \"1234\" is the same integer as \"01234\" on line 3"},
      {"CodeThatReadsAsANumber", top + "1000;a;b\n1E3;c;d\n", "use --key bytes"},
      {"Total", top + "Total;1;2\n", "--skip-bad-rows"},
      {"TextKeysBelowAPlainHeader", "fruit,hue\napple,red\nlime,green\n",
       "add --header if line 1 names"},
      {"TextKeysWithoutHeader", "AD,+4230\nAE,+2518\n", "in.csv:1: column 1: key \"AD\""},
      {"IdsInAnotherColumn", "price,id\n1.5,7\n2.5,8\n", "use --key-column 2 if"},
      {"NoteAtTheEnd", top + "as of May\n", "--skip-bad-rows"},
      {"TextKeysThatRepeat", "kind,code\nMA,00D0\nMA,0A22\n", "use --key bytes --key-column 2,"},
      {"NoColumnIsAKey", "name,age\nBo,4\nBo,4\n", "use --key bytes --duplicates"},
      {"TitleWithByteKeys",
       "My list\napple,red\nlime,green\n",
       "--from-line 2",
       {.byte_keys = true}},
      {"Workload", "OP,A1\n+,1\n", "use `replay`"},
      {"Workbook", "PK\x03\x04rest", "save the sheet as CSV"},
  };
}

class FaultyTable : public ::testing::TestWithParam<Table> {};
INSTANTIATE_TEST_SUITE_P(Entries, FaultyTable, ::testing::ValuesIn(faulty_tables()), name_of_table);

TEST_P(FaultyTable, IsRefusedWithPlaceAndCause) {
  EXPECT_THAT(read_entries(GetParam().bytes, GetParam().options).error,
              HasSubstr(GetParam().message));
}

TEST(Entries, WithByteKeysANoticeTellsWhatWasAssumedOfTheFirstRow) {
  const auto assumed = read_entries("apple,red\nlime, green\n", {.byte_keys = true});
  EXPECT_THAT(assumed.rows, ElementsAre("apple=red", "lime= green"));
  EXPECT_THAT(assumed.notices, HasSubstr("the other rows do not show whether this is a header"));
  EXPECT_THAT(assumed.notices, HasSubstr("--header overrides"));
  EXPECT_THAT(assumed.notices, HasSubstr("--trim drops them"));
  const auto told = read_entries("name,phone\n007,1\n", {.byte_keys = true, .has_header = true});
  EXPECT_THAT(told.rows, ElementsAre("007=1"));
  EXPECT_EQ(told.notices, "");
  EXPECT_THAT(read_entries("key,value\n", {.byte_keys = true, .has_header = false}).rows,
              ElementsAre("key=value"));
}

TEST(Entries, EmptyCellsAtTheEndOfAValueAreLeftOut) {
  EXPECT_THAT(read_entries("1;a;\n2;;b\n3;a;b\n4;;\n").rows,
              ElementsAre("1=a", "2= - b", "3=a - b", "4="));
}

TEST(Entries, ShortRowsArePaddedOnRequest) {
  EXPECT_THAT(read_entries("id,a,b\n1,x\n2\n3,x,y\n", {.pad_rows = true}).rows,
              ElementsAre("1=x", "2=", "3=x - y"));
  EXPECT_THAT(read_entries("1,x\n2,x\n3,x,y,z\n", {.pad_rows = true}).rows,
              ElementsAre("1=x", "2=x", "3=x - y - z"));
}

TEST(Entries, AnEscapeMakesTheNextCharacterText) {
  EXPECT_THAT(read_entries(R"(1,"a \"b\" ""c"" \\")"
                           "\n"
                           R"(2,a\,"b\tc\d)"
                           "\n3,a\\\r\nb\n",
                           {.table = {.escape = '\\'}})
                  .rows,
              ElementsAre(R"(1=a "b" "c" \)", "2=a,\"b\tc\\d", "3=a\r\nb"));
}

TEST(Entries, QuotesThatSwallowRowsGetAWarningButACellOfManyLinesDoesNot) {
  constexpr std::string_view kTabs = "id\ttitle\n1\t\"Open\n2\tplain\n3\tvinyl 12\"\n";
  EXPECT_THAT(read_entries(kTabs).notices,
              ::testing::ContainsRegex("in.csv:2: .*lines 2 to 4.*--quote none"));
  EXPECT_THAT(read_entries(kTabs, {.table = {.quote = std::nullopt}}).rows,
              ElementsAre("1=\"Open", "2=plain", "3=vinyl 12\""));
  EXPECT_EQ(read_entries("1,\"Main St\nOslo\"\n").notices, "");
}

TEST(Entries, KeysWithZerosInFrontAreReadWhileNoneMerge) {
  EXPECT_THAT(read_entries("007,a\n5,b\n007,c\n").rows, ElementsAre("7=a", "5=b", "7=c"));
}

TEST(Entries, WhatMayNotBeDataIsStoredWithANotice) {
  for (const auto& [table, notice] :
       {std::pair{"name,age\nAda,36\nTotal,36\n", "in.csv:3: storing \"Total\""},
        {"name,age\nAda,36\n#bo,41\n", "in.csv:3: storing \"#bo,41\""},
        {"key,value\na,b\nkey,value\n", "in.csv:3: storing this row"},
        {"word\nant\nword\n", "in.csv:3: storing this row"}}) {
    const auto reading = read_entries(table, {.byte_keys = true});
    EXPECT_EQ(reading.rows.size(), 2U) << table;
    EXPECT_THAT(reading.notices, HasSubstr(notice));
  }
}

TEST(Dump, ForASpreadsheetKeepsFormulasTextAndNumbersNumbers) {
  for (const std::string text : {"=1+1", "+1", "-1", "@A1"}) {
    EXPECT_EQ(dump_row({text, text}, DumpForm::kSpreadsheet), fmt::format("'{0},'{0}", text));
  }
  EXPECT_EQ(dump_row({-5, "\t=1"}, DumpForm::kSpreadsheet), "-5,\"'\t=1\"");
  EXPECT_EQ(dump_row({1, "=\xFF"}, DumpForm::kSpreadsheet), "1,'=\\xff");
}

TEST(Sorter, RefusesMoreRunsThanItCanMerge) {
  EntrySorter sorter(1);
  for (std::size_t run = 0; run <= limits::kMaxSortRuns; ++run) ASSERT_TRUE(sorter.add({1, "v"}));
  const auto refused = sorter.add({1, "v"});
  ASSERT_FALSE(refused);
  EXPECT_THAT(refused.error().message, HasSubstr("--no-bulk"));
}

TEST(Corpus, FilesAreAcceptedOrRefusedAsNamed) {
  for (const auto& [folder, fuzz] :
       {std::pair{"table", &testing::fuzz_table}, {"json_lines", &testing::fuzz_json_lines}}) {
    const auto corpus = std::filesystem::path(KEYLEAF_CORPUS) / folder;
    ASSERT_FALSE(std::filesystem::is_empty(corpus));
    for (const auto& file : std::filesystem::directory_iterator(corpus)) {
      const std::string name = file.path().filename();
      EXPECT_EQ(fuzz(testing::read_file(file)), name.starts_with("accepted-")) << name;
    }
  }
}

}  // namespace
}  // namespace keyleaf::dataset

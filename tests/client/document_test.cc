// Tables as JSON values, and JSON lines.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/reading.h"
#include "client/saving.h"
#include "dataset/entries/document_writer.h"

namespace keyleaf::dataset {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;

Reading<std::string> read_as_json(std::string_view table, EntryOptions options = {}) {
  options.values = ValueForm::kJson;
  return read_entries(table, options);
}

TEST(JsonValues, AColumnIsNumbersOnlyIfEveryFilledCellIsOne) {
  EXPECT_THAT(read_as_json("id,zip,price,big\n1,1234,1.50,5\n2,007,,18446744073709551616\n").rows,
              ElementsAre(R"(1={"id":1,"zip":"1234","price":1.50,"big":"5"})",
                          R"(2={"id":2,"zip":"007","price":null,"big":"18446744073709551616"})"));
}

TEST(JsonValues, TextThatMayBeMeantAsNumbersGetsANotice) {
  const std::string notices = read_as_json("id;a;b;c\n1;1,5;n/a;2020-01-02\n2;2,5;7;x\n").notices;
  EXPECT_THAT(notices, HasSubstr("column 2 is stored as text, since \"1,5\""));
  EXPECT_THAT(notices, HasSubstr("column 3 is stored as text, since \"n/a\""));
  EXPECT_THAT(notices, ::testing::Not(HasSubstr("column 4")));
}

TEST(JsonValues, APlainNumberIsOneThatAnyParserHolds) {
  for (const char* text :
       {"0", "-0", "0.5", "1e3", "-1.5E-3", "18446744073709551615", "-9223372036854775808"}) {
    EXPECT_TRUE(is_plain_number(text)) << text;
  }
  for (const char* text : {"", "-", "+1", "01", "1.", ".5", "1e", " 1", "1,5", "NaN", "0x1",
                           "1e999", "-9223372036854775809"}) {
    EXPECT_FALSE(is_plain_number(text)) << text;
  }
}

TEST(JsonValues, RowsThatAreNotStoredDoNotDecideAColumn) {
  EXPECT_THAT(read_as_json("id,n\n1,5\nid,n\nx,y\n", {.table = {.skip_bad_rows = true}}).rows,
              ElementsAre(R"(1={"id":1,"n":5})"));
}

TEST(JsonValues, EveryColumnGetsANameOfItsOwn) {
  const auto reading = read_as_json("id,a, a ,,a_3,,\n1,2,3,4,5,6,\n");
  EXPECT_THAT(reading.rows,
              ElementsAre(R"(1={"id":1,"a":2,"a_3_":3,"column4":4,"a_3":5,"column6":6})"));
  EXPECT_THAT(reading.notices, HasSubstr(R"("a_3_", "column4", "column6")"));
  EXPECT_THAT(read_as_json("1,x,,,\n2,x,,,\n3,x,,y,\n").rows.at(2),
              R"(3={"column1":3,"column2":"x","column3":null,"column4":"y"})");
  EXPECT_THAT(read_as_json("1,x\n").rows, ElementsAre(R"(1={"column1":1,"column2":"x"})"));
}

TEST(JsonValues, InDoubtTheFirstRowGivesTheNamesAndNoOtherIsLost) {
  for (const std::string top :
       {"fruit,hue,x\n", "#fruit,hue,x\n", "fruit,hue,\n", "# by Al, Bo, Cy\nfruit,hue,x\n"}) {
    EXPECT_THAT(read_as_json(top + "apple,red,a\nlime,green,b\n", {.byte_keys = true}).rows,
                ElementsAre(HasSubstr(R"("apple","hue":"red")"), HasSubstr("lime")))
        << top;
  }
}

TEST(JsonValues, TextIsEscapedAndMustBeUtf8) {
  EXPECT_THAT(read_as_json("id,\"a\"\"\"\n1,\"\\\n\x01\xE9\"\n").rows,
              ElementsAre(R"(1={"id":1,"a\"":"\\\n\u0001é"})"));
  const EntryOptions binary{.table = {.encoding = "binary"}};
  EXPECT_THAT(read_as_json("id,a\n1,\xE9\n", binary).error,
              HasSubstr(":2: column 2: the cell is not UTF-8"));
  EXPECT_THAT(read_as_json("id,\xE9\n1,a\n", binary).error, HasSubstr("the header is not UTF-8"));
}

TEST(JsonValues, ARowThatItsEscapesMakeTooLargeIsABadRow) {
  const auto reading =
      read_as_json("id,a\n1," + std::string(limits::kMaxValueBytes / 6, '\x01') + '\n');
  EXPECT_THAT(reading.error, HasSubstr(":2: the value has"));
}

TEST(JsonValues, TheOptionsOfTablesHold) {
  EXPECT_THAT(read_as_json("a,who,b,c\n1,Bo, 2 \n", {.byte_keys = true,
                                                     .trim = true,
                                                     .key_column = "who",
                                                     .value_columns = {"c", "b", "who"},
                                                     .pad_rows = true})
                  .rows,
              ElementsAre(R"(Bo={"who":"Bo","c":null,"b":2})"));
}

TEST(JsonLines, DocumentsAreStoredAsTypedInAnyForm) {
  const std::string lines = "{\"id\": 7, \"a\": [1.50]}\n{\"id\":\"-8\"}\n";
  for (const std::string& form :
       {lines, gzipped(lines), "\xEF\xBB\xBF" + replaced(lines, '\n', " \r\n\n"),
        "\xFF\xFE" + widened(lines, std::string("x\0", 2))}) {
    EXPECT_THAT(read_entries(form, {.key_column = "id"}).rows,
                ElementsAre(R"(7={"id": 7, "a": [1.50]})", R"(-8={"id":"-8"})"));
  }
}

TEST(JsonLines, AKeyMayBeAWholeNumberWithAPoint) {
  EXPECT_THAT(read_entries(R"({"id":7.0})", {.key_column = "id"}).rows,
              ElementsAre(R"(7={"id":7.0})"));
  for (const std::string key : {"7.5", "9007199254740993.0"}) {
    EXPECT_THAT(read_entries("{\"id\":" + key + '}', {.key_column = "id"}).error,
                HasSubstr("neither a string nor an integer"));
  }
}

TEST(JsonLines, ADumpGivesItsKeysAndValues) {
  EXPECT_THAT(read_entries(R"({"key":"a","value":"\"\n"}
                              {"key_base64":"/w==","value_base64":"/g==","revision":4}
                              {"key":1.5,"base_key":7,"value":""})",
                           {.byte_keys = true})
                  .rows,
              ElementsAre("a=\"\n", "\xFF=\xFE", "7="));
}

TEST(JsonLines, ABadLineIsRefusedWithPlaceAndCause) {
  const std::string deep =
      std::string(limits::kMaxJsonLineDepth, '[') + std::string(limits::kMaxJsonLineDepth, ']');
  for (const auto& [line, cause] : std::vector<std::pair<std::string, std::string>>{
           {R"({"id":2)", "not one whole JSON object"},
           {R"({"id":2} {"id":3})", "not one whole JSON object"},
           {"[2]", "not one whole JSON object"},
           {R"({"no":2})", "no member \"id\""},
           {R"({"id":null})", "neither a string nor an integer"},
           {R"({"id":"007"})", "--key bytes"},
           {R"({"id":2,"n":18446744073709551616})", "put it in quotes"},
           {"{\"id\":2,\"a\":\"\xE9\"}", "--encoding"},
           {R"({"id":2,"a":)" + deep + '}', "or more deep"},
           {R"({"id":2,"a":")" + std::string(limits::kMaxValueBytes, 'v') + "\"}",
            "a value holds at most"}}) {
    const std::string lines = "{\"id\":1}\n" + line + "\n{\"id\":3}\n";
    EXPECT_THAT(read_entries(lines, {.key_column = "id"}).error,
                ::testing::AllOf(HasSubstr("in.csv:2: "), HasSubstr(cause)));
    EXPECT_EQ(
        read_entries(lines, {.table = {.skip_bad_rows = true}, .key_column = "id"}).rows.size(), 2U)
        << cause;
  }
}

TEST(JsonLines, AFileThatCannotBeReadSoNamesTheWayOut) {
  EXPECT_THAT(read_entries(R"({"a":1,"id":2})").error, HasSubstr(R"(--key-column "id")"));
  EXPECT_THAT(read_entries("[\n  {\n    \"id\": 1\n  }\n]\n").error, HasSubstr("jq -c '.[]'"));
  EXPECT_THAT(
      read_entries("{\"key\":1,\"value\":\"a\"}\n{\"key\":2,\"value\":\"a\",\"b\":1}").error,
      HasSubstr(":2: the line is not a record from `dump --json`"));
  EXPECT_THAT(read_entries("{\"" + std::string(limits::kMaxJsonLineBytes, 'a')).error,
              HasSubstr("longer than 8 MiB"));
}

}  // namespace
}  // namespace keyleaf::dataset

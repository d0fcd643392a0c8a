// What the first rows of a table are taken for, when its keys are bytes.
#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "client/reading.h"

namespace keyleaf::dataset {
namespace {

struct Top {
  std::string name;
  std::string above;  // What is not data.
  std::string data;
};

std::vector<Top> tops() {
  return {
      {"TextAboveNumbers", "who,years\n", "Ada,36\nBo,41\n"},
      {"TextAboveOneNumber", "who,years\n", "Ada,36\n"},
      {"TextAboveDates", "what,when\n", "tea,2020-01-02T10:00Z\nrest,3/4/2021\n"},
      {"TextAboveAmountsAndGaps", "what,q1\n", "tea,$1.50\nrest,n/a\njam,-\n"},
      {"TextAboveAddresses", "who,contact\n", "Ada,ada@example.com\n"},
      {"TextAboveTruths", "who,active\n", "Ada,true\nBo,False\n"},
      {"TextAboveCodes", "part,what\n", "A1,nut\nB22,bolt\nC3,pin\nD4,cog\n"},
      {"UsualHeadings", "First name,City\n", "Ada,Oslo\nBo,Lima\n"},
      {"Years", "land,2019,2020\n", "Peru,1.5,2.5\nChad,3,4\n"},
      {"TitleAndHeader", "Staff\n\nwho,years\n", "Ada,36\nBo,41\n"},
      {"TitleWithADelimiter", "Staff, spring\nname,age\n", "Ada,36\nBo,41\n"},
      {"UnnamedHeadingOfPandas", ",weight\n", "ant,1\nbee,2\n"},
      {"MissingHeadingOfR", "\"legs\",\"weight\"\n", "ant,6,1\nbee,6,2\n"},
      {"HeaderInAComment", "# Lands\n#iso,what\n", "AD,Andorra\nAE,Emirates\n"},
      {"CommentAboveHeader", "# one, two\nwho,years\n", "Ada,36\nBo,41\n"},
      {"NumbersThroughout", "", "Ada,36\nBo,41\n"},
      {"AGapInTheFirstRow", "", "Ada,N/A\nBo,41\nCy,7\n"},
      {"ACellThatComesAgain", "", "Ada,state\nBo,county\nCy,state\n"},
      {"OneOddCellAmongData", "", "Ada,none yet,1,2\nBo,41,3,4\nCy,7,5,6\n"},
      {"NoEvidence", "", "apple,red\nlime,green\n"},
      {"KeysThatStartWithAHash", "", "#ff0000,red\n#00ff00,lime\n"},
      {"AFirstKeyThatStartsWithAHash", "", "#rust,10\nzig,20\n"},
      {"AListOfTags", "", "#rust\n#zig\n"},
  };
}

class TableTop : public ::testing::TestWithParam<Top> {};
INSTANTIATE_TEST_SUITE_P(Header, TableTop, ::testing::ValuesIn(tops()),
                         [](const auto& top) { return top.param.name; });

TEST_P(TableTop, LeavesJustTheDataAndSaysWhatWasAssumed) {
  const auto& [name, above, data] = GetParam();
  std::vector<std::string> keys;
  for (std::size_t at = 0; at < data.size(); at = data.find('\n', at) + 1) {
    keys.push_back(data.substr(at, data.find_first_of(",\n", at) - at));
  }
  auto reading = read_entries(above + data, {.byte_keys = true});
  for (std::string& row : reading.rows) row.resize(row.find('='));
  EXPECT_EQ(reading.error, "");
  EXPECT_EQ(reading.rows, keys);
  EXPECT_THAT(reading.notices, ::testing::HasSubstr(above.empty() ? "as data" : "as the header"));
}

}  // namespace
}  // namespace keyleaf::dataset

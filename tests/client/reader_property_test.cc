#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <string>
#include <vector>

#include "client/reading.h"

namespace keyleaf::dataset {
namespace {

// Text made mostly of the characters that mean something to the reader.
rc::Gen<std::string> awkward_text() {
  using namespace std::string_literals;
  return rc::gen::container<std::string>(rc::gen::elementOf("ab1-+?. ,;|\t\"\r\n\0\xE9"s));
}

std::string saved(const std::string& cell, char delimiter) {
  const bool plain = cell.find_first_of(std::string("\"\r\n") + delimiter) == std::string::npos;
  if (plain && *rc::gen::arbitrary<bool>()) return cell;
  std::string text = "\"";
  for (const char byte : cell) text.append(byte == '"' ? 2 : 1, byte);
  return text + '"';
}

TEST(ReaderProperty, AnyTableComesBackWhereverABlockEnds) {
  EXPECT_TRUE(rc::check([] {
    const char delimiter = *rc::gen::element(',', ';', '\t', '|');
    const std::string line_end = *rc::gen::element<std::string>("\n", "\r\n", "\r", "\r\r\n");
    // The first row is so long that the first block ends somewhere in the rows after it.
    const auto margin = *rc::gen::inRange<std::size_t>(0, 100);
    std::vector<Row> rows{{std::string(ByteSource::kBlockBytes - margin, 'x')}};
    std::string text = rows[0][0];
    for (int count = *rc::gen::inRange(1, 6); count > 0; --count) {
      Row& row = rows.emplace_back(Row{"key"});
      text += line_end + "key";
      for (int cells = *rc::gen::inRange(0, 4); cells > 0; --cells) {
        text += delimiter + saved(row.emplace_back(*awkward_text()), delimiter);
      }
    }
    if (*rc::gen::arbitrary<bool>()) text += line_end;

    const auto reading = read_table(text, {.encoding = "binary", .delimiter = delimiter});
    RC_ASSERT(reading.error.empty());
    RC_ASSERT(reading.notices.empty());
    RC_ASSERT(reading.rows == rows);
  }));
}

TEST(ReaderProperty, TheFastPathAgreesWithTheGeneralOne) {
  EXPECT_TRUE(rc::check([] {
    const auto digits = rc::gen::container<std::string>(rc::gen::inRange('0', ':'));
    const std::string row = *rc::gen::element<std::string>("+,", "?,", "-,") +
                            *rc::gen::scale(0.12, digits) + ',' + *rc::gen::scale(0.12, digits);
    const TableOptions options{.skip_bad_rows = true};
    // The trailing comma keeps a row off the fast path.
    RC_ASSERT(read_siogen("OP,A1,A2\n" + row, options).rows ==
              read_siogen("OP,A1,A2\n" + row + ',', options).rows);
  }));
}

TEST(ReaderProperty, AnyBytesAreReadOrRefusedByName) {
  EXPECT_TRUE(rc::check([] {
    const std::string error = read_siogen(*awkward_text()).error;
    RC_ASSERT(error.empty() || error.contains("in.csv:"));
  }));
}

}  // namespace
}  // namespace keyleaf::dataset

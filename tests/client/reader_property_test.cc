#include <gtest/gtest.h>
#include <rapidcheck.h>

#include <map>
#include <string>
#include <vector>

#include "client/reading.h"
#include "dataset/entries/dump_format.h"
#include "dataset/entries/entry_sorter.h"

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
    RC_ASSERT(reading.notices.empty() || reading.notices.contains("--quote none"));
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

TEST(DumpProperty, AnyKeysAndValuesComeBackExactly) {
  EXPECT_TRUE(rc::check([] {
    const auto bytes = rc::gen::scale(0.1, awkward_text());
    std::string dump = dump_header(std::nullopt, DumpForm::kExact) + '\n';
    std::vector<std::string> stored;
    for (int count = *rc::gen::inRange(0, 8); count > 0; --count) {
      const std::string key = *bytes;
      const std::string value = *bytes;
      dump += dump_row({key, value}, DumpForm::kExact) + '\n';
      stored.push_back(entry_text({key, value}));
    }
    RC_ASSERT(read_entries(dump, {.byte_keys = true}).rows == stored);
  }));
}

// A multimap keeps the values of one key in the order of their insertion.
template <typename Key>
void sorts_like_a_multimap(const rc::Gen<Key>& keys) {
  EntrySorter sorter(*rc::gen::element<std::size_t>(1, 200, 1'000'000));
  std::multimap<Key, std::string> model;
  for (const Key& key : *rc::gen::container<std::vector<Key>>(keys)) {
    // Some values are longer than the block in which a run is read.
    const std::string value =
        std::to_string(model.size()) + std::string(model.size() % 40 == 7 ? 70'000 : 0, 'v');
    RC_ASSERT(sorter.add({key, value}).has_value());
    model.emplace(key, value);
  }
  auto expected = model.begin();
  const auto drained = sorter.drain([&](const EntryView& entry) {
    RC_ASSERT(expected != model.end());
    RC_ASSERT(entry_text(entry) == entry_text({expected->first, expected->second}));
    ++expected;
    return Result<>();
  });
  RC_ASSERT(drained.has_value() && expected == model.end());
}

TEST(SorterProperty, IsStableInMemoryAndAcrossRuns) {
  EXPECT_TRUE(rc::check([] {
    sorts_like_a_multimap(
        rc::gen::element<std::int64_t>(INT64_MIN, -256, -1, 0, 1, 256, INT64_MAX));
    const auto long_alike = [](const std::string& end) { return "the same start" + end; };
    const auto short_text = rc::gen::scale(0.03, awkward_text());
    sorts_like_a_multimap(rc::gen::oneOf(short_text, rc::gen::map(short_text, long_alike)));
  }));
}

}  // namespace
}  // namespace keyleaf::dataset

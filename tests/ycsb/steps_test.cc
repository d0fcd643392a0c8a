// What the load generator draws: verbs, keys and values.
#include "ycsb/steps.h"

#include <gmock/gmock.h>

#include <cmath>
#include <map>
#include <set>

namespace keyleaf::ycsb {
namespace {

constexpr int kDraws = 100'000;

Steps::Setting setting_of(Distribution distribution) { return {1000, distribution, 2, 7}; }

TEST(Zipfian, RanksComeUpInProportionToTheirWeights) {
  for (const std::uint64_t count : {1U, 2U, 3U, 1000U, 1'000'000U}) {
    std::vector<double> below{0};  // The weight of the ranks below each.
    while (below.size() <= count) below.push_back(below.back() + std::pow(below.size(), -0.99));
    const Zipfian zipfian(count);
    for (int draw = 0; draw < 1000; ++draw) {
      const double uniform = draw / 1000.0;
      const std::uint64_t rank = zipfian.rank(uniform);
      ASSERT_LT(rank, count);
      EXPECT_LE(below[rank] / below[count], uniform + 0.03) << count;
      EXPECT_GE(below[rank + 1] / below[count], uniform - 0.03) << count;
    }
    EXPECT_LT(zipfian.rank(std::nextafter(1.0, 0.0)), count);
  }
}

TEST(Steps, EachMixHasItsShares) {
  using enum Verb;
  const std::vector<std::map<Verb, int>> percents{{{kRead, 50}, {kUpdate, 50}},
                                                  {{kRead, 95}, {kUpdate, 5}},
                                                  {{kRead, 100}},
                                                  {{kRead, 95}, {kInsert, 5}},
                                                  {{kScan, 95}, {kInsert, 5}},
                                                  {{kRead, 50}, {kReadThenUpdate, 50}}};
  for (std::size_t i = 0; i < kMixes.size(); ++i) {
    Steps steps(setting_of(Distribution::kZipfian), 0);
    std::map<Verb, int> drawn;
    for (int draw = 0; draw < kDraws; ++draw) ++drawn[steps.next(kMixes[i]).verb];
    for (auto& [verb, count] : drawn) count = (count + kDraws / 200) / (kDraws / 100);
    EXPECT_EQ(drawn, percents[i]) << kMixes[i].name;
  }
}

TEST(Steps, OnlyZipfianKeysHaveAFavourite) {
  const auto most_drawn = [](Distribution distribution) {
    Steps steps(setting_of(distribution), 0);
    std::map<RecordNumber, int> drawn;
    int most = 0;
    for (int draw = 0; draw < kDraws; ++draw)
      most = std::max(most, ++drawn[steps.next(kMixes[2]).record]);
    return most;
  };
  EXPECT_NEAR(most_drawn(Distribution::kZipfian), kDraws / 7.73, 500);
  EXPECT_LT(most_drawn(Distribution::kUniform), 160);
}

TEST(Steps, ConnectionsInsertApartAndMixDReadsMostlyItsOwnNewest) {
  std::set<RecordNumber> all;
  for (const std::uint64_t connection : {0U, 1U}) {
    Steps steps(setting_of(Distribution::kZipfian), connection);
    std::set<RecordNumber> own{RecordNumber{999}};
    int newest = 0;
    for (int draw = 0; draw < kDraws; ++draw) {
      const auto [verb, record, rows] = steps.next(kMixes[3]);
      if (verb == Verb::kInsert) {
        ASSERT_TRUE(record >= RecordNumber{1000} && all.insert(record).second);
        own.insert(record);
      } else {
        ASSERT_TRUE(record < RecordNumber{1000} || own.contains(record));
        newest += record == *own.rbegin() ? 1 : 0;
      }
    }
    EXPECT_GT(newest, kDraws / 10);
  }
}

TEST(Records, AValueIsRightForItsOwnKeyAlone) {
  for (const client::KeyType type : {client::KeyType::kInteger, client::KeyType::kBytes}) {
    Records records(type, 13);
    const std::string value(records.value(RecordNumber{5}));
    EXPECT_EQ(value.size(), 13);
    EXPECT_TRUE(records.is_right(records.key(RecordNumber{5}), value));
    EXPECT_FALSE(records.is_right(records.key(RecordNumber{6}), value));
    EXPECT_FALSE(records.is_right(records.key(RecordNumber{5}), value.substr(1)));
  }
}

}  // namespace
}  // namespace keyleaf::ycsb

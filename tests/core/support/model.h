// What an index should do, in terms of std::multimap, and random work to compare the two on.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <random>
#include <string>

#include "core/support/test_database.h"

namespace keyleaf::testing {

struct ModelOperation {
  Action action;
  TestKey key;
  std::string value;
  std::string expected;
  Lifetime lifetime;

  Operation view() const { return {action, testing::view(key), Value{value}, Value{expected}}; }
};

struct ModelAnswer {
  Outcome outcome;
  std::optional<std::string> value;
  std::uint64_t deleted = 0;

  static ModelAnswer of(const Answer& answer);
  friend bool operator==(const ModelAnswer&, const ModelAnswer&) = default;
};

struct ModelRange {
  std::optional<TestKey> start;
  std::optional<TestKey> end;
  std::optional<std::string> prefix;

  KeyRange view() const;
  bool contains(const TestKey& key) const;
};

// The time, and the leases that are alive.
struct ModelClock {
  using Time = std::chrono::milliseconds;

  void advance(Time by) {
    now += by;
    std::erase_if(leases, [this](const auto& lease) { return lease.second <= now; });
  }

  Time now{};
  std::map<LeaseId, Time> leases;  // With their deadlines.
};

class ModelIndex {
 public:
  explicit ModelIndex(IndexOptions options) : options_(std::move(options)) {}

  const IndexOptions& options() const { return options_; }
  // Makes the dice give it JSON values.
  void hold_documents() { holds_documents_ = true; }
  bool holds_documents() const { return holds_documents_; }
  // Of its secondary indexes.
  void add_unique(const IndexOptions& secondary) { unique_.push_back(secondary); }
  void remove_unique(const IndexOptions& secondary) { std::erase(unique_, secondary); }

  ModelAnswer run(const ModelOperation& operation, const ModelClock& clock = {});
  // After the clock has changed.
  void expire(const ModelClock& clock);
  std::uint64_t erase(const ModelRange& range);
  Rows rows(const ModelRange& range = {}) const;
  // What a secondary index with integer or byte keys would hold.
  ModelIndex secondary(const IndexOptions& options) const;
  std::vector<std::string> get(const TestKey& key) const;

 private:
  ModelAnswer run_plain(const ModelOperation& operation);
  ModelAnswer increment(const ModelOperation& operation);
  bool would_repeat(const ModelOperation& operation) const;

  IndexOptions options_;
  bool holds_documents_ = false;
  std::vector<IndexOptions> unique_;
  std::multimap<TestKey, std::string> records_;
  std::map<TestKey, std::variant<ModelClock::Time, LeaseId>> ends_;
};

// Keys come from a small set, so that they recur. They and the values favour awkward sizes.
class Dice {
 public:
  Dice(std::uint64_t seed, std::uint64_t distinct_keys)
      : random_(seed), distinct_keys_(distinct_keys) {}

  std::uint64_t below(std::uint64_t end) { return random_() % end; }
  // `growth` is the percentage of writes that store rather than remove.
  ModelOperation operation(const ModelIndex& index, unsigned growth);
  // The same, or an increment or a change of lifetime, where the index takes those. Times to live
  // are odd numbers of half hours.
  ModelOperation operation(const ModelIndex& index, unsigned growth, const ModelClock& clock);
  // With `narrow`, both ends are set and close together.
  ModelRange range(const IndexOptions& options, bool narrow);

 private:
  static TestKey key(const IndexOptions& options, std::uint64_t number);
  std::string value(const IndexOptions& options, const TestKey& key);

  std::mt19937_64 random_;
  std::uint64_t distinct_keys_;
};

}  // namespace keyleaf::testing

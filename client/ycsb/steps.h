// YCSB's six core mixes, and the operations that one connection draws from them.
#pragma once

#include <array>
#include <cstdint>
#include <random>
#include <string_view>

#include "ycsb/records.h"
#include "ycsb/zipfian.h"

namespace keyleaf::ycsb {

enum class Verb : std::uint8_t { kRead, kUpdate, kInsert, kScan, kReadThenUpdate };

struct Mix {
  std::string_view name;
  Verb usual;
  Verb other;
  unsigned other_percent;
  bool favours_latest = false;  // The most popular records are the newest.
};

inline constexpr std::array kMixes{
    Mix{"a", Verb::kRead, Verb::kUpdate, 50}, Mix{"b", Verb::kRead, Verb::kUpdate, 5},
    Mix{"c", Verb::kRead, Verb::kRead, 0},    Mix{"d", Verb::kRead, Verb::kInsert, 5, true},
    Mix{"e", Verb::kScan, Verb::kInsert, 5},  Mix{"f", Verb::kRead, Verb::kReadThenUpdate, 50},
};

inline constexpr std::uint32_t kLongestScan = 100;

enum class Distribution : std::uint8_t { kZipfian, kUniform };

struct Step {
  Verb verb;
  RecordNumber record;
  std::uint32_t rows = 0;  // Of a scan.
};

// A connection reads only records that were loaded or that it has itself inserted, so every read
// must find its record, however the connections interleave.
class Steps {
 public:
  struct Setting {
    std::uint64_t loaded;
    Distribution distribution;
    std::uint64_t connections;
    std::uint64_t seed;
  };

  // For the connection with this number, from 0.
  Steps(const Setting& setting, std::uint64_t connection);

  Step next(const Mix& mix);

 private:
  RecordNumber pick(const Mix& mix);
  // Of the loaded records, followed by this connection's own.
  RecordNumber known_record(std::uint64_t position) const;

  Setting setting_;
  std::uint64_t connection_;
  Zipfian zipfian_;
  std::mt19937_64 random_;
  std::uint64_t known_;
};

}  // namespace keyleaf::ycsb

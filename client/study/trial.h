// One cell of an experiment's grid: a sample, run phase by phase on an index of one shape.
#pragma once

#include <chrono>
#include <cstdint>
#include <string>
#include <vector>

#include "keyleaf/client/client.h"
#include "study/sample.h"

namespace keyleaf::study {

enum class Phase : std::uint8_t { kInsert, kSearch, kDelete, kRange };

struct Measurement {
  Phase phase = Phase::kInsert;
  std::uint64_t operations = 0;
  std::uint64_t hits = 0;  // Keys inserted, found or deleted; or the records that ranges returned.
  std::chrono::duration<double> elapsed{};
  client::IndexStats stats;  // The counters of this phase alone, and the sizes at its end.
};

struct Trial {
  // Null for the ranges of a hash.
  const Measurement* find(Phase phase) const;

  std::string data;  // The sample's name.
  std::string kind;
  std::uint32_t node_bytes = 0;
  std::vector<Measurement> phases;
};

struct RangePlan {
  std::uint64_t count = 100;
  std::uint32_t width = 100;  // Each covers this many consecutive keys, present or not.
};

// The index must be new, and have the sample's fields.
Result<std::vector<Measurement>> run_phases(const client::Client& client, const std::string& index,
                                            const Sample& sample, const RangePlan& ranges);

}  // namespace keyleaf::study

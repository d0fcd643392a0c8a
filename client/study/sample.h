// The data of an experiment: a SIOgen workload, sorted into phases. It is held in memory so that
// no time spent parsing is measured.
#pragma once

#include <cstdint>
#include <span>
#include <stop_token>
#include <string>
#include <vector>

#include "dataset/rows/table_reader.h"
#include "dataset/siogen_generator.h"

namespace keyleaf::study {

using client::Result;

struct Sample {
  std::size_t insertions() const { return records.size() / fields; }
  std::span<const std::int32_t> record(std::size_t number) const {
    return std::span(records).subspan(number * fields, fields);
  }

  std::uint32_t fields = 1;
  std::vector<std::int32_t> records;  // End to end. Each list is in the file's order.
  std::vector<std::int32_t> searched_keys;
  std::vector<std::int32_t> deleted_keys;
};

// Refuses a workload that would pass limits::kMaxSampleBytes.
Result<> check_size(const dataset::Workload& workload);

// The same rows as `keyleaf gen` writes.
Result<Sample> generate_sample(const dataset::Workload& workload, const std::stop_token& stop);
Result<Sample> read_sample(const dataset::InputFile& file, const dataset::TableOptions& options,
                           dataset::Notices& notices, const std::stop_token& stop);

}  // namespace keyleaf::study

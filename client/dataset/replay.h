// Sends the rows of a SIOgen file to a server, in file order.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <string>

#include "dataset/latency_histogram.h"
#include "dataset/refused_rows.h"
#include "dataset/siogen_reader.h"
#include "keyleaf/client/client.h"

namespace keyleaf::dataset {

struct ReplayOptions {
  std::string index;  // A record index with the file's fields.
  // Batches of large records are cut shorter. 1 makes single calls, one at a time.
  std::size_t batch_size = 4096;
  bool verify = false;
  std::function<void(std::uint64_t rows_answered)> on_progress;
};

struct ReplayReport {
  std::uint64_t rows = 0;
  std::uint64_t inserted = 0;
  std::uint64_t duplicates = 0;
  std::uint64_t found = 0;
  std::uint64_t not_found = 0;
  std::uint64_t deleted = 0;
  std::uint64_t delete_missing = 0;
  RefusedRows not_unique;

  std::chrono::duration<double> elapsed{};
  LatencyHistogram latency;  // Of each batch or single call.

  std::uint64_t mismatches = 0;  // Under `verify`, the answers that differ from the model's.
  std::uint64_t first_mismatch_line = 0;
  std::string first_mismatch;
};

// An error says how many rows were applied before it, and from which line to resume.
Result<ReplayReport> replay(SiogenReader& reader, const client::Client& client,
                            const ReplayOptions& options);

}  // namespace keyleaf::dataset

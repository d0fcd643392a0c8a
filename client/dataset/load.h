// Sends the rows of a table to a server. Both ways leave the same records: a later row replaces
// an earlier one with the same key, or in an index with duplicates follows it.
#pragma once

#include <cstdint>
#include <functional>
#include <optional>

#include "dataset/entries/entry_source.h"
#include "dataset/refused_rows.h"
#include "keyleaf/client/client.h"

namespace keyleaf::dataset {

enum class LoadStage : std::uint8_t { kChecking, kSorting, kSending };
using LoadObserver = std::function<void(LoadStage stage, std::uint64_t rows_done)>;

inline constexpr std::uint64_t kRowsPerUpdate = 1024;

struct LoadOptions {
  client::IndexInfo index;  // As it is before the load.
  bool in_key_order = false;
  std::optional<double> fill_factor;
  LoadObserver observe;
};

struct LoadReport {
  std::uint64_t inserted = 0;
  std::uint64_t replaced = 0;
  client::Revision revision = client::Revision::kNone;  // Of the last write.
  RefusedRows not_unique;
};

// Builds an empty tree, all or nothing.
Result<LoadReport> load_in_bulk(EntrySource& source, const client::Client& client,
                                const LoadOptions& options);
// Suits any index. An error says how many rows were applied, and from which line to resume.
Result<LoadReport> load_in_batches(EntrySource& source, const client::Client& client,
                                   const LoadOptions& options);

}  // namespace keyleaf::dataset

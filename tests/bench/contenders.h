// Stores in this process, behind one interface. Each call returns how many of its answers were
// right.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <string>

#include "bench/scoreboard.h"
#include "bench/workload.h"
#include "keyleaf/database.h"

namespace keyleaf::bench {

inline constexpr std::size_t kScanRows = 100;

class Contender {
 public:
  virtual ~Contender() = default;

  // One batch, or one transaction.
  virtual std::size_t insert(Keys keys) = 0;
  virtual std::size_t erase(Keys keys) = 0;
  virtual std::size_t search_together(Keys keys) = 0;
  // One call for each key.
  virtual std::size_t search(Keys keys) = 0;
  // Up to kScanRows from each key.
  virtual std::size_t scan(Keys starts) = 0;
};

// Inserts, searches, scans and deletes, and enters the nanoseconds that each took.
void measure_operations(Scoreboard& board, const std::string& name, Contender& store,
                        std::size_t records, bool with_scans = true);

// As shipped, with the log on but not synced, and a cache that holds everything.
std::unique_ptr<Database> open_database(const std::filesystem::path& directory);
std::unique_ptr<Contender> make_keyleaf(const std::filesystem::path& directory,
                                        const IndexOptions& options);
// Integer keys, a writable map, no sync, and one read transaction for many searches.
std::unique_ptr<Contender> make_lmdb(const std::filesystem::path& directory);
// In memory only, with no lock and no log.
std::unique_ptr<Contender> make_absl_btree();

}  // namespace keyleaf::bench

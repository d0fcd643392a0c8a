// Stores in this process, behind one interface. Each call returns how many of its answers were
// right.
#pragma once

#include <cstddef>
#include <filesystem>
#include <memory>
#include <stdexcept>
#include <string>

#include "bench/scoreboard.h"
#include "bench/workload.h"
#include "keyleaf/database.h"

namespace keyleaf::bench {

// A store need not have the operations that it is never compared on.
class Contender {
 public:
  virtual ~Contender() = default;

  // One batch, or one transaction.
  virtual std::size_t insert(Keys keys) = 0;
  virtual std::size_t erase(Keys /*keys*/) { throw std::logic_error("it cannot delete"); }
  virtual std::size_t search_together(Keys keys) { return search(keys); }
  // One call for each key. Keyleaf's may run on several threads at once.
  virtual std::size_t search(Keys keys) = 0;
  // kScanRows from each key.
  virtual std::size_t scan(Keys /*starts*/) { throw std::logic_error("it cannot scan"); }

  // Finishes what it does in the background, which would otherwise slow the next contender.
  virtual void settle() {}
};

using Step = std::size_t (Contender::*)(Keys);

// Both give the keys to the store in batches, and check the answers.
double nanoseconds_each(Contender& store, Step step, Keys keys);
double nanoseconds_a_row(Contender& store, Keys starts);

inline constexpr std::size_t kAmpleCacheBytes = 4096 * limits::kMiB;

// As shipped, with the log on but not synced.
std::unique_ptr<Database> open_database(const std::filesystem::path& directory,
                                        std::size_t cache_bytes = kAmpleCacheBytes);
// With byte keys it stores TextOf each key.
std::unique_ptr<Contender> make_keyleaf(const std::filesystem::path& directory,
                                        const IndexOptions& options,
                                        std::size_t cache_bytes = kAmpleCacheBytes);
// A writable map, no sync, and one read transaction for many searches. Integers are MDB_INTEGERKEY.
std::unique_ptr<Contender> make_lmdb(const std::filesystem::path& directory, KeyShape shape);
// In memory only, with no lock and no log.
std::unique_ptr<Contender> make_absl_btree();
// In memory only, with no lock and no log, and told how many records will come.
std::unique_ptr<Contender> make_berkeley_hash(std::size_t records);

}  // namespace keyleaf::bench

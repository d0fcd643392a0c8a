// Reading one index. Writes go through Database, which logs them.
//
// No read shows a key after its deadline. One that meets a deadline which has only just passed
// waits for Database::advance_clock(), so that the key stays gone.
#pragma once

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

#include "keyleaf/error.h"
#include "keyleaf/index_options.h"
#include "keyleaf/lease.h"
#include "keyleaf/losses.h"
#include "keyleaf/record.h"
#include "keyleaf/revision.h"
#include "keyleaf/sketch.h"
#include "keyleaf/stats.h"

namespace keyleaf {

namespace database {
class IndexReader;
class Scanner;
}  // namespace database

struct ScanOptions {
  KeyRange range;
  bool reverse = false;
  // 0 means no limit.
  std::uint64_t limit = 0;
  // Passes empty values, and reads no overflow page.
  bool keys_only = false;
  // Accepts any order, without which a hash refuses to be scanned.
  bool any_order = false;
  // From Scan::resume_token() of a scan with the same range and direction.
  std::string_view resume_token;
  // Gives every record that can still be read, even of a quarantined index. It goes forward
  // through the whole of an index that is not a secondary one, and reads its pages twice.
  bool skip_damaged = false;
};

// The records of a range as they were at one moment: that of the first call of next(). Between
// calls a scan holds no lock and no page. It may move between threads, but serves one at a time.
class Scan {
 public:
  // Takes one record, whose views last for the call, and says whether it wants another now. It
  // may run under the index's read lock, so it must be quick and not call into the database.
  using Visitor = std::function<bool(Key, Value)>;

  explicit Scan(std::unique_ptr<database::Scanner> scanner);
  Scan(Scan&& other) noexcept;
  Scan& operator=(Scan&& other) noexcept;
  ~Scan();

  // Visits records until the visitor declines or a bounded amount of work is done. Returns
  // whether there are more to visit.
  Result<bool> next(const Visitor& visit);
  // Visits the whole range and returns true, if it is short, the visitor takes it all, and that
  // means no waiting for a writer or the disk. Otherwise the scan stays where it was, and the
  // caller should forget what was visited.
  Result<bool> try_all(const Visitor& visit);

  // While a record of a secondary index is being visited: the key that it has in the base. The
  // reference lasts as long as the scan.
  const std::optional<Key>& base_key() const;

  // Lets a new scan continue after the last record visited. Empty once the range is exhausted
  // (which reaching the limit alone does not do), and for a hash.
  std::string resume_token() const;
  // That of the scan's moment, once it has begun.
  Revision revision() const;
  // What ScanOptions::skip_damaged has left out. The records are counted at the end.
  Losses losses() const;

 private:
  std::unique_ptr<database::Scanner> scanner_;
};

// A handle on an index, at present or in a snapshot. It is cheap to copy and safe to share between
// threads. Once the index is dropped, reads of the present fail with kNotFound. A handle on the
// unborn default index stays empty: ask for another after the first insert.
class Index {
 public:
  explicit Index(std::shared_ptr<const database::IndexReader> reader);

  // Neither waits for a lock. The count goes by the last Database::advance_clock().
  const IndexOptions& options() const;
  IndexInfo info() const;

  // Returns whether the key is present, and if so copies its value into `value`. Of many values
  // that is the first; a scan from the key to itself finds them all.
  Result<bool> search(const Key& key, std::string& value) const;
  // Like search(), but returns nothing rather than wait for a writer or the disk.
  std::optional<Result<bool>> try_search(const Key& key, std::string& value) const;
  // The same two, which also tell the revision that they saw.
  Result<bool> search(const Key& key, std::string& value, Revision& seen) const;
  std::optional<Result<bool>> try_search(const Key& key, std::string& value, Revision& seen) const;

  // Nothing if the key is absent. Otherwise its lease, and the time left unless it is permanent.
  Result<std::optional<Lifetime>> lifetime(const Key& key, Revision* seen = nullptr) const;

  // Checks and copies the options; reads nothing yet.
  Result<Scan> scan(const ScanOptions& options) const;

  Result<Sketch> sketch(const SketchLimits& limits) const;

  // Neither waits for a lock. reset_stats() returns the counters as they stood.
  IndexStats stats() const;
  IndexStats reset_stats() const;
  // Adds a request to the latency percentiles. The caller knows where a request begins and ends.
  void record_latency(std::chrono::nanoseconds duration) const;

 private:
  friend class ReadLock;

  std::shared_ptr<const database::IndexReader> reader_;
};

// The read locks of some indexes, for a caller with too few threads to let one wait for a writer.
// Reads lock by themselves, but those on the thread that has adopted this never have to wait.
// Writers wait for it, so hold it briefly, and neither write nor take a snapshot meanwhile.
class ReadLock {
 public:
  ReadLock();
  ReadLock(ReadLock&& other) noexcept;
  ReadLock& operator=(ReadLock&& other) noexcept;
  ~ReadLock();

  // While it is not held. An index of a snapshot needs no lock, and is left out.
  void add(const Index& index);
  bool has_same_indexes(const ReadLock& other) const;

  // Takes and adopts it, unless a writer is in the way.
  bool try_lock();
  // Calls `locked` once it is held, usually on the committing thread, where it must not block. The
  // lock must live until then.
  void lock_then(std::move_only_function<void()> locked);
  void adopt();
  // On the thread that has adopted it, if one has. It does nothing if the lock is not held.
  void unlock();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace keyleaf

// Appends to the write-ahead log. One thread at a time may use it, except that any may call
// sync(), remove_through() and the const functions other than end() and staged_bytes().
//
// An error leaves the log as it was, and may be retried, unless failure() is set afterwards. Then
// the state of the file is unknown, and every later call fails too.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>
#include <mutex>
#include <optional>
#include <string>

#include "storage/encoding.h"
#include "storage/log/log_format.h"
#include "storage/log/log_reader.h"

namespace keyleaf::storage {

class Log {
 public:
  // Creates the first segment of an empty log, or the next of an existing one. Durable once the
  // directory is synced.
  static void create_segment(const LogFiles& files, Lsn first);

  // Continues a log that has been read. Cuts off its torn tail, and makes the rest durable.
  Log(LogFiles files, const LogContents& contents);

  // Including the records staged.
  LogEnd end() const { return {written_.segment, written_.offset + staged_.size(), last_staged_}; }
  // Of the records that no checkpoint covers yet.
  std::uint64_t size() const { return size_.load(); }
  std::uint64_t syncs() const { return syncs_.load(); }
  std::chrono::nanoseconds sync_time() const { return std::chrono::nanoseconds(sync_time_.load()); }
  Lsn durable() const { return durable_.load(); }
  std::size_t staged_bytes() const { return staged_.size(); }
  std::optional<Error> failure() const;

  // Adds a record, in memory, with the payload that `encode` writes.
  void stage(const std::function<void(Encoder&)>& encode);
  // Hands the staged records to the operating system: all of them, or none.
  void flush();
  // Puts zeros after the flushed records, if there are none, so that the next syncs need not make
  // the file longer. To a reader they are a torn tail.
  void pad(std::size_t bytes);
  // Makes the flushed records durable.
  void sync();
  // Durably takes back the records after an earlier end() in this segment.
  void retract(const LogEnd& end);
  // Fails unless the disk has room for the log to grow by this much.
  void probe(std::size_t bytes);
  // Whether the segment has been deleted, or has a damaged header. start_segment() mends both.
  bool needs_new_segment();

  // Makes the next record the first of a segment.
  void start_segment();
  // Lets go of the records up to one that ends a segment, which were `size` bytes.
  void remove_through(Lsn last, std::uint64_t size);

 private:
  // Runs a step after whose failure the log cannot be trusted.
  void irreversibly(const std::function<void()>& step);
  void append(std::string_view bytes);
  void cut(const LogEnd& end);

  const LogFiles files_;
  std::string staged_;
  Lsn last_staged_;
  LogEnd written_;
  std::uint64_t padded_to_ = 0;
  bool has_damaged_header_;
  std::atomic<Lsn> flushed_;
  std::atomic<Lsn> durable_{};
  std::atomic<std::uint64_t> size_;
  std::atomic<std::uint64_t> syncs_ = 0;
  std::atomic<std::chrono::nanoseconds::rep> sync_time_ = 0;

  // The system reports a lost write to one sync only, so they take turns.
  std::mutex sync_mutex_;
  std::unique_ptr<File> file_;  // Replaced under sync_mutex_.

  mutable std::mutex failure_mutex_;
  std::optional<Error> failure_;
};

}  // namespace keyleaf::storage

// Finds damage before it is needed: reads every stored block in turn, at a set pace, and mends
// those of which there is a good copy. The pool keeps count of the pages that it cannot mend.
#pragma once

#include <atomic>
#include <chrono>
#include <cstdint>
#include <memory>
#include <mutex>
#include <optional>
#include <stop_token>

#include "database/journal/journal.h"
#include "database/maintenance/metadata_check.h"

namespace keyleaf::database {

class Scrubber {
 public:
  Scrubber(Store& store, Journal& journal);
  Scrubber(const Scrubber&) = delete;
  Scrubber& operator=(const Scrubber&) = delete;
  ~Scrubber() { close(); }

  // A whole pass, as fast as it goes. Returns the number of blocks mended.
  std::uint64_t scrub(const std::stop_token& stop);
  void describe(StorageStats& stats) const;
  void close();

 private:
  struct Pass {
    MetadataCheck metadata;
    bool has_reached_pages = false;
    PageId next_page{};
    bool is_complete = false;
  };

  storage::Findings step(Pass& pass);
  void tick();

  Store& store_;
  Journal& journal_;
  std::mutex stepping_;
  std::atomic<std::uint64_t> mended_blocks_ = 0;
  std::atomic<std::uint64_t> bytes_ = 0;
  std::atomic<std::uint64_t> passes_ = 0;

  // The background's.
  Pass pass_;
  double allowance_ = 0;  // Of bytes. A step may overdraw it.
  std::optional<std::chrono::steady_clock::time_point> resting_until_;
  std::atomic<bool> closing_ = false;
  std::unique_ptr<PeriodicTask> task_;
};

}  // namespace keyleaf::database

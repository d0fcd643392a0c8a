// An external merge sort. Entries gather in memory; each time that is full they go, as a sorted
// run, to one scratch file. The runs are then merged in a single pass.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "dataset/entries/entry_source.h"
#include "dataset/file_descriptor.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {

class EntrySorter {
 public:
  explicit EntrySorter(std::size_t memory_bytes = limits::kSortMemoryBytes);

  // All keys must be of one type.
  Result<> add(const EntryView& entry);
  // Hands over the entries by key, and those of one key in the order added. Call it once.
  Result<> drain(const EntrySink& sink);

 private:
  struct Slot {
    std::uint64_t rank;  // Settles most comparisons without a visit to the entry.
    std::size_t offset;  // In packed_, and so also the order of arrival.
  };

  void sort_slots();
  Result<> spill();
  Result<> merge_runs(const EntrySink& sink) const;

  std::size_t memory_bytes_;
  bool byte_keys_ = false;
  std::string packed_;
  std::vector<Slot> slots_;
  FileDescriptor scratch_;
  std::vector<std::uint64_t> run_bounds_{0};  // Run r lies between bounds r and r + 1.
};

}  // namespace keyleaf::dataset

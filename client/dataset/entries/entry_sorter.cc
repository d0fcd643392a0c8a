// In memory and on disk, an entry is packed as
//
//   | key size, 4 bytes | value size, 4 bytes | key: its bytes, or a native int64 | value |
#include "dataset/entries/entry_sorter.h"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <queue>
#include <tuple>

namespace keyleaf::dataset {
namespace {

constexpr std::string_view kScratchName = "a temporary file for sorting (see TMPDIR)";
constexpr std::size_t kBlockBytes = 64 * limits::kKiB;

struct Sizes {
  std::uint32_t key;
  std::uint32_t value;
};

template <typename Plain>
std::string_view bytes_of(const Plain& plain) {
  return {reinterpret_cast<const char*>(&plain), sizeof plain};
}

template <typename Plain>
Plain from_bytes(std::string_view bytes) {
  Plain plain{};
  bytes.copy(reinterpret_cast<char*>(&plain), sizeof plain);
  return plain;
}

client::KeyView key_from(std::string_view bytes, bool byte_keys) {
  if (byte_keys) return bytes;
  return from_bytes<std::int64_t>(bytes);
}

struct Packed {
  std::string_view whole;
  std::string_view key;
  std::string_view value;
};

Packed packed_at(std::string_view bytes, std::size_t offset) {
  const auto sizes = from_bytes<Sizes>(bytes.substr(offset));
  const std::string_view whole = bytes.substr(offset, sizeof sizes + sizes.key + sizes.value);
  return {whole, whole.substr(sizeof sizes, sizes.key), whole.substr(sizeof sizes + sizes.key)};
}

// A number that never falls as keys rise: all of an integer, or the first bytes of a string.
std::uint64_t rank_of(const client::KeyView& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) {
    return static_cast<std::uint64_t>(*integer) ^ (std::uint64_t{1} << 63U);
  }
  const auto bytes = std::get<std::string_view>(key);
  std::uint64_t rank = 0;
  for (std::size_t at = 0; at < sizeof rank; ++at) {
    rank = rank << 8U | (at < bytes.size() ? static_cast<std::uint8_t>(bytes[at]) : 0U);
  }
  return rank;
}

// Reads one run. It holds a block and a key but no value, so large values cost a merge no memory.
class Run {
 public:
  Run(int file, std::uint64_t start, std::uint64_t end) : file_(file), offset_(start), end_(end) {}

  bool exhausted() const { return offset_ == end_ && position_ == block_.size(); }
  std::string_view key() const { return key_; }

  // These two take turns.
  Result<> read_key() {
    if (Result<> done = read(sizeof(Sizes), key_); !done) return done;
    sizes_ = from_bytes<Sizes>(key_);
    return read(sizes_.key, key_);
  }
  Result<> read_value(std::string& value) { return read(sizes_.value, value); }

 private:
  Result<> read(std::size_t count, std::string& bytes) {
    for (bytes.clear(); bytes.size() < count;) {
      if (position_ == block_.size()) {
        if (Result<> filled = refill(); !filled) return filled;
      }
      const std::size_t taken = std::min(count - bytes.size(), block_.size() - position_);
      bytes.append(block_, position_, taken);
      position_ += taken;
    }
    return {};
  }

  Result<> refill() {
    block_.resize(std::min<std::uint64_t>(kBlockBytes, end_ - offset_));
    const ssize_t count = ::pread(file_, block_.data(), block_.size(), static_cast<off_t>(offset_));
    if (count < 0) return cannot("read", kScratchName);
    if (count == 0) return cannot("read", kScratchName, std::make_error_code(std::errc::io_error));
    block_.resize(static_cast<std::size_t>(count));
    offset_ += block_.size();
    position_ = 0;
    return {};
  }

  int file_;
  std::uint64_t offset_;
  std::uint64_t end_;
  std::string block_;
  std::size_t position_ = 0;
  Sizes sizes_{};
  std::string key_;
};

}  // namespace

// Growing by doubling would overshoot the budget, and pages that stay untouched cost nothing.
EntrySorter::EntrySorter(std::size_t memory_bytes) : memory_bytes_(memory_bytes) {
  packed_.reserve(memory_bytes);
  slots_.reserve(memory_bytes / (sizeof(Slot) + sizeof(Sizes)));
}

Result<> EntrySorter::add(const EntryView& entry) {
  const auto* integer = std::get_if<std::int64_t>(&entry.key);
  byte_keys_ = integer == nullptr;
  const std::string_view key = integer ? bytes_of(*integer) : std::get<std::string_view>(entry.key);
  const std::size_t needed = sizeof(Slot) + sizeof(Sizes) + key.size() + entry.value.size();
  if (!slots_.empty() && packed_.size() + slots_.size() * sizeof(Slot) + needed > memory_bytes_) {
    if (Result<> spilled = spill(); !spilled) return spilled;
  }
  slots_.push_back({rank_of(entry.key), packed_.size()});
  const Sizes sizes{static_cast<std::uint32_t>(key.size()),
                    static_cast<std::uint32_t>(entry.value.size())};
  packed_.append(bytes_of(sizes)).append(key).append(entry.value);
  return {};
}

Result<> EntrySorter::drain(const EntrySink& sink) {
  if (scratch_) {
    if (Result<> spilled = spill(); !spilled) return spilled;
    packed_.shrink_to_fit();
    slots_.shrink_to_fit();
    return merge_runs(sink);
  }
  sort_slots();
  for (const Slot& slot : slots_) {
    const Packed entry = packed_at(packed_, slot.offset);
    if (Result<> taken = sink({key_from(entry.key, byte_keys_), entry.value}); !taken) return taken;
  }
  return {};
}

void EntrySorter::sort_slots() {
  std::ranges::sort(slots_, [this](const Slot& left, const Slot& right) {
    if (left.rank != right.rank) return left.rank < right.rank;
    return std::tuple(packed_at(packed_, left.offset).key, left.offset) <
           std::tuple(packed_at(packed_, right.offset).key, right.offset);
  });
}

Result<> EntrySorter::spill() {
  if (run_bounds_.size() > limits::kMaxSortRuns) {
    return bad_input(fmt::format(
        "the table needs more than {} runs to sort (sort it by key first, or use --no-bulk)",
        limits::kMaxSortRuns));
  }
  if (!scratch_) {
    auto file = open_scratch_file(kScratchName);
    if (!file) return std::unexpected(file.error());
    scratch_ = std::move(*file);
  }
  sort_slots();
  std::string block;
  for (const Slot& slot : slots_) {
    block += packed_at(packed_, slot.offset).whole;
    if (block.size() < kBlockBytes && &slot != &slots_.back()) continue;
    if (const auto error = write_all(scratch_.get(), block)) {
      return cannot("write", kScratchName, error);
    }
    block.clear();
  }
  run_bounds_.push_back(run_bounds_.back() + packed_.size());
  packed_.clear();
  slots_.clear();
  return {};
}

Result<> EntrySorter::merge_runs(const EntrySink& sink) const {
  std::vector<Run> runs;
  runs.reserve(run_bounds_.size());  // The heap's keys point into them.
  // Among equal keys the earlier run goes first, which keeps the sort stable.
  using Head = std::pair<client::KeyView, std::size_t>;
  std::priority_queue<Head, std::vector<Head>, std::greater<>> heads;
  const auto advance = [&](std::size_t run) -> Result<> {
    if (runs[run].exhausted()) return {};
    if (Result<> read = runs[run].read_key(); !read) return read;
    heads.emplace(key_from(runs[run].key(), byte_keys_), run);
    return {};
  };

  Result<> done;
  for (std::size_t run = 0; done && run + 1 < run_bounds_.size(); ++run) {
    runs.emplace_back(scratch_.get(), run_bounds_[run], run_bounds_[run + 1]);
    done = advance(run);
  }
  for (std::string value; done && !heads.empty();) {
    const auto [key, run] = heads.top();
    heads.pop();
    done = runs[run].read_value(value);
    if (done) done = sink({key, value});
    if (done) done = advance(run);
  }
  return done;
}

}  // namespace keyleaf::dataset

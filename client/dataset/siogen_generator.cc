#include "dataset/siogen_generator.h"

#include <fmt/format.h>

#include <algorithm>
#include <array>
#include <bit>
#include <random>
#include <string>
#include <vector>

#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::uint64_t kLargestAttribute = 1000;
constexpr std::uint64_t kBurstsAtLeast = 10;
constexpr std::size_t kFlushBytes = 64 * limits::kKiB;

// The standard fixes this engine's output, but not that of its distributions, so none is used.
using Random = std::mt19937_64;

// A shuffle of 0..size-1 that needs no table. A Feistel network permutes the numbers of enough
// bits, and is applied again until the result is in range.
class Shuffle {
 public:
  Shuffle(std::uint64_t size, Random& random)
      : size_(size), half_bits_((static_cast<unsigned>(std::bit_width(size)) + 1) / 2) {
    for (std::uint64_t& key : round_keys_) key = random();
  }

  std::uint64_t operator[](std::uint64_t position) const {
    std::uint64_t number = permute(position);
    while (number >= size_) number = permute(number);
    return number;
  }

 private:
  std::uint64_t permute(std::uint64_t number) const {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    std::uint64_t left = number >> half_bits_;
    std::uint64_t right = number - (left << half_bits_);
    for (const std::uint64_t key : round_keys_) {
      std::uint64_t noise = (right ^ key) * kGoldenRatio;
      noise = (noise ^ noise >> 32U) * kGoldenRatio;
      left ^= noise >> (64 - half_bits_);
      std::swap(left, right);
    }
    return left << half_bits_ | right;
  }

  std::uint64_t size_;
  unsigned half_bits_;
  std::array<std::uint64_t, 6> round_keys_{};
};

class Generator {
 public:
  explicit Generator(const Workload& workload)
      : workload_(workload), random_(workload.seed), keys_(workload.insertions, random_) {}

  Result<> run(const ByteSink& sink) {
    text_ = "OP";
    for (std::uint32_t n = 1; n <= workload_.attributes; ++n) text_ += fmt::format(",A{}", n);
    text_ += "\r\n";
    while (inserted_ < workload_.insertions || searched_ < workload_.searches ||
           deleted_ < workload_.deletions) {
      for (const Burst& burst : next_bursts()) {
        if (Result<> written = write_burst(burst, sink); !written) return written;
      }
    }
    return sink(text_);
  }

 private:
  struct Burst {
    void (Generator::*write_row)();
    std::uint64_t rows;
  };

  std::uint64_t below(std::uint64_t bound) { return random_() % bound; }
  std::uint64_t live() const { return inserted_ - deleted_; }

  std::uint64_t burst_length(std::uint64_t total, std::uint64_t possible) {
    return std::min(possible, 1 + below(total / kBurstsAtLeast + 1));
  }

  std::array<Burst, 3> next_bursts() {
    const Workload& all = workload_;
    const std::uint64_t inserts = burst_length(all.insertions, all.insertions - inserted_);
    const std::uint64_t searches = burst_length(all.searches, all.searches - searched_);
    const std::uint64_t deletes =
        burst_length(all.deletions, std::min(all.deletions - deleted_, live() + inserts));
    return {Burst{&Generator::write_insert, inserts}, Burst{&Generator::write_search, searches},
            Burst{&Generator::write_delete, deletes}};
  }

  Result<> write_burst(const Burst& burst, const ByteSink& sink) {
    for (std::uint64_t row = 0; row < burst.rows; ++row) {
      (this->*burst.write_row)();
      text_ += "\r\n";
      if (text_.size() < kFlushBytes) continue;
      if (Result<> written = sink(text_); !written) return written;
      text_.clear();
    }
    return {};
  }

  void write_insert() {
    text_ += '+';
    write_cells(keys_[inserted_++], 1);
    for (std::uint32_t n = 1; n < workload_.attributes; ++n) {
      write_cells(below(kLargestAttribute + 1), 1);
    }
  }

  void write_search() {
    ++searched_;
    text_ += '?';
    write_cells(1 + below(std::max<std::uint64_t>(1, 2 * live())), workload_.attributes);
  }

  // Draws from the oldest present keys, which are all of them unless there are very many.
  void write_delete() {
    while (nominated_ < inserted_ && candidates_.size() < limits::kMaxDeletionCandidates) {
      candidates_.push_back(keys_[nominated_++]);
    }
    std::swap(candidates_[below(candidates_.size())], candidates_.back());
    ++deleted_;
    text_ += '-';
    write_cells(candidates_.back(), workload_.attributes);
    candidates_.pop_back();
  }

  void write_cells(std::uint64_t number, std::uint32_t times) {
    const fmt::format_int digits(number);
    for (std::uint32_t n = 0; n < times; ++n) (text_ += ',').append(digits.data(), digits.size());
  }

  Workload workload_;
  Random random_;
  Shuffle keys_;
  std::vector<std::uint64_t> candidates_;
  std::uint64_t nominated_ = 0;
  std::uint64_t inserted_ = 0;
  std::uint64_t searched_ = 0;
  std::uint64_t deleted_ = 0;
  std::string text_;
};

}  // namespace

Result<> generate_siogen(const Workload& workload, const ByteSink& sink) {
  if (workload.attributes < 1 || workload.attributes > limits::kMaxFields) {
    return bad_input(fmt::format("a record has 1 to {} attributes", limits::kMaxFields));
  }
  if (std::max(workload.insertions, workload.searches) > limits::kMaxGeneratedRows) {
    return bad_input(fmt::format("a workload has at most {} insertions, and as many searches",
                                 limits::kMaxGeneratedRows));
  }
  if (workload.deletions > workload.insertions) {
    return bad_input(fmt::format("{} deletions need as many insertions, not {} (lower -d)",
                                 workload.deletions, workload.insertions));
  }
  return Generator(workload).run(sink);
}

}  // namespace keyleaf::dataset

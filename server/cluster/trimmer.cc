#include "server/cluster/trimmer.h"

#include <array>
#include <bit>
#include <limits>
#include <utility>

namespace keyleaf::server::cluster {
namespace {

struct Manifest {
  std::array<char, 8> magic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'M'};
  std::uint64_t version = 1;
  LogPosition position{};
};

using ManifestBytes = std::array<char, sizeof(Manifest)>;

// What libraft keeps in memory for an entry besides its bytes.
constexpr std::uint64_t kLoggedEntryOverhead = 256;
// As multiples of the size at which the log is trimmed.
constexpr std::uint64_t kOverrun = 4;
constexpr std::uint64_t kHeldAtMost = 8;
// As a fraction of it: what stays for followers that are a little behind.
constexpr std::uint64_t kKeptShare = 4;
constexpr std::chrono::seconds kHoldTime{10};
constexpr unsigned kNever = std::numeric_limits<unsigned>::max();

}  // namespace

std::optional<LogPosition> position_in(const raft_buffer& manifest) {
  const std::string_view bytes = unpadded(manifest);
  if (bytes.size() != sizeof(Manifest)) return std::nullopt;
  ManifestBytes copy{};
  bytes.copy(copy.data(), copy.size());
  const auto found = std::bit_cast<Manifest>(copy);
  if (found.magic != Manifest().magic || found.version != Manifest().version) return std::nullopt;
  return found.position;
}

Trimmer::Trimmer(Raft& raft, StateMachine& machine, std::uint64_t log_bytes,
                 std::function<void(const Error&)> halt)
    : raft_fsm{.version = 3},
      raft_(raft),
      machine_(machine),
      log_bytes_(log_bytes),
      halt_(std::move(halt)) {
  apply = [](raft_fsm* fsm, const raft_buffer* entry, void** result) {
    *result = nullptr;
    of(fsm).take(*entry);
    return 0;
  };
  snapshot = [](raft_fsm* fsm, raft_buffer** buffers, unsigned* count) {
    return of(fsm).begin_snapshot(*buffers, *count);
  };
  // On one of libuv's threads.
  snapshot_async = [](raft_fsm* fsm, raft_buffer**, unsigned*) {
    Trimmer& self = of(fsm);
    return self.machine_.secure(self.securing_, self.stop_.get_token()) ? 0 : RAFT_CANCELED;
  };
  snapshot_finalize = [](raft_fsm* fsm, raft_buffer**, unsigned*) {
    of(fsm).end_snapshot();
    return 0;
  };
  restore = [](raft_fsm* fsm, raft_buffer* manifest) {
    of(fsm).adopt(*manifest);
    ::raft_free(manifest->base);
    return 0;
  };
}

void Trimmer::take(const raft_buffer& entry) {
  last_taken_ = LogPosition{raft_.last_applied + 1};
  machine_.push(last_taken_, unpadded(entry));
  grown_bytes_ += kLoggedEntryOverhead + entry.len;
  const bool is_held = Clock::now() < held_until_.load();
  const bool is_due = grown_bytes_ / (is_held ? kHeldAtMost : 1) >= log_bytes_;
  // libraft counts entries, and looks at this as soon as it has passed these on.
  ::raft_set_snapshot_threshold(&raft_, is_due ? 1 : kNever);
}

int Trimmer::begin_snapshot(raft_buffer*& buffers, unsigned& count) {
  // libraft would put members into the snapshot that may yet be taken back.
  if (raft_.configuration_uncommitted_index != 0 || grown_bytes_ < log_bytes_) return RAFT_BUSY;
  grown_bytes_ = 0;
  ::raft_set_snapshot_trailing(&raft_, entries_to_keep());
  securing_ = last_taken_;
  const auto bytes = std::bit_cast<ManifestBytes>(Manifest{.position = securing_});
  manifest_ = padded_copy({bytes.data(), bytes.size()});
  buffers = &manifest_;
  count = 1;
  return 0;
}

void Trimmer::end_snapshot() { ::raft_free(std::exchange(manifest_, {}).base); }

// At least one: to libraft, none means that the whole log is to be replaced.
unsigned Trimmer::entries_to_keep() const {
  unsigned entries = 1;
  std::uint64_t bytes = 0;
  while (const raft_entry* const entry = entry_at(raft_, raft_.last_applied - entries)) {
    bytes += kLoggedEntryOverhead + entry->buf.len;
    if (bytes > log_bytes_ / kKeptShare) break;
    ++entries;
  }
  return entries;
}

void Trimmer::adopt(const raft_buffer& manifest) {
  const std::optional<LogPosition> position = position_in(manifest);
  if (!position || *position > machine_.secured()) {
    return halt_({ErrorCode::kDataLoss,
                  "the node's pages are older than its Raft log, or that is from a newer Keyleaf "
                  "(empty the directory, and the node will fetch a copy)"});
  }
  last_taken_ = *position;
  grown_bytes_ = 0;
}

bool Trimmer::is_overrun() const {
  return manifest_.base != nullptr && grown_bytes_ / kOverrun >= log_bytes_;
}

void Trimmer::hold() { held_until_ = Clock::now() + kHoldTime; }

}  // namespace keyleaf::server::cluster

#include "server/cluster/directory/migration.h"

#include <utility>

#include "keyleaf/limits.h"
#include "server/cluster/directory/format_1_log.h"
#include "server/cluster/wal/files.h"
#include "server/cluster/wal/wal.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::size_t kConvertedAtOnce = 4 * limits::kMiB;

// Writes a log in batches.
class WalBuilder {
 public:
  WalBuilder(const Options& options, const HardState& state) : options_(options), batch_{state} {}

  void add(Entry entry) {
    bytes_ += sizeof entry + entry.data.size();
    batch_.emplace_back(std::make_shared<const Entry>(std::move(entry)));
    if (bytes_ >= kConvertedAtOnce) flush();
  }

  void flush() {
    if (wal_) {
      wal_->append(batch_);
    } else {
      Wal::create(options_, batch_);
      WalOutline outline;
      wal_.emplace(options_, outline);
    }
    batch_.clear();
    bytes_ = 0;
  }

 private:
  const Options& options_;
  std::vector<WalRecord> batch_;
  std::size_t bytes_ = 0;
  std::optional<Wal> wal_;
};

// Format 1 moved the pages' position with commands alone, so they may be short of the snapshot.
void move_pages_to_snapshot(const Replica& replica, const Format1State& state) {
  const LogIndex applied = std::to_underlying(replica.applied());
  if (applied < state.last_command || applied >= state.snapshot.index) return;
  unwrap(replica.apply(LogPosition{state.snapshot.index}, {}, {},
                       encode_label(state.snapshot, state.term)));
  unwrap(replica.checkpoint());
}

}  // namespace

void convert_format_1_log(const Options& options, const Replica* replica) {
  Wal::remove(options);
  const Format1State state = read_format_1_state(options);
  WalBuilder builder(options, state);
  bool is_empty = state.snapshot.index == 0;
  Term highest = state.snapshot.term;
  const Result<> read = capture([&] {
    read_format_1_entries(options, state.snapshot, [&](Entry entry) {
      is_empty = false;
      if (entry.index <= state.snapshot.index) return;
      // Format 1's `regroup` gave its entry term 1, wherever in the log that came.
      const bool is_regroup = entry.kind == EntryKind::kConfiguration && entry.term == Term{1};
      if (is_regroup) entry.term = std::max(entry.term, highest);
      highest = entry.term;
      builder.add(std::move(entry));
    });
  });
  if (!read && read.error().code != ErrorCode::kDataLoss) unwrap(read);
  if (!is_empty) builder.flush();
  if (replica != nullptr) move_pages_to_snapshot(*replica, state);
  unwrap(read);
}

void remove_format_1_log(const Options& options) {
  empty_directory(*options.file_system, format_1_log_directory(options));
  remove_file(*options.file_system, format_1_log_directory(options));
}

}  // namespace keyleaf::server::cluster

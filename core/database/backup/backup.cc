#include "keyleaf/backup.h"

#include "database/backup/backup_format.h"
#include "database/catalogue/catalogue.h"
#include "database/catalogue/losses.h"
#include "database/expiry/live_session.h"
#include "database/read/salvage_reader.h"
#include "index/records.h"
#include "storage/checksum.h"

namespace keyleaf {
namespace database {

class BackupWriter {
 public:
  BackupWriter(std::shared_ptr<const FrozenCatalogue> catalogue, const BackupOptions& options)
      : catalogue_(std::move(catalogue)), skips_damage_(options.skip_damaged) {
    status_ = capture([&] { choose_indexes(options.index); });
  }

  BackupSummary summary() const { return summary_; }

  const Losses& losses() const { return losses_; }

  Result<bool> next(std::string& piece) {
    piece.clear();
    if (status_ && !finished_) status_ = capture([&] { write_piece(piece); });
    if (!status_) return std::unexpected(status_.error());
    return !finished_;
  }

 private:
  // A frame is closed once it has this many bytes, or as many records as a batch can take.
  // Short frames keep the daemon's searches from waiting long for a processor.
  static constexpr std::size_t kFrameBytes = 16 * limits::kKiB;

  void choose_indexes(const std::optional<std::string>& only) {
    const FrozenIndex* const named = only ? catalogue_->require(*only) : nullptr;
    if (named != nullptr && named->index->base) {
      fail(ErrorCode::kFailedPrecondition, "index {} is a secondary index (back up its base, {})",
           index::quote(*only), index::quote(named->index->base->definition.name));
    }
    for (const FrozenIndex& frozen : catalogue_->all()) {
      const Definition& definition = frozen.index->definition;
      if (!only || definition.name == only || definition.options.on == only) {
        indexes_.push_back(&frozen);
      }
    }
  }

  void write_piece(std::string& piece) {
    if (!std::exchange(has_begun_, true)) {
      const BackupHeader header{.page_bytes =
                                    static_cast<std::uint32_t>(catalogue_->pool().page_bytes())};
      piece.append(bytes_of(header));
      chain_ = checksum(piece);
      write_frame(piece, FrameType::kMoment, [&](Encoder& out) {
        out.fixed(catalogue_->revision());
        encode_time(out, catalogue_->moment().time.time_since_epoch());
      });
    }
    if (!leases_.empty()) {
      const std::string_view part = leases_.substr(0, kFrameBytes);
      leases_.remove_prefix(part.size());
      return write_frame(piece, FrameType::kLeases, [&](Encoder& out) { out.rest(part); });
    }
    if (!cursor_ && summary_.indexes == indexes_.size()) return write_end(piece);
    if (!cursor_) {
      const FrozenIndex& frozen = *indexes_[summary_.indexes++];
      const Definition& definition = frozen.index->definition;
      write_frame(piece, FrameType::kIndex, [&](Encoder& out) { encode(out, definition); });
      if (definition.options.on) return;  // A secondary index is built again from its base.
      cursor_.emplace();
      if (skips_damage_) begin_salvage(frozen);
    }
    const bool is_timed = indexes_[summary_.indexes - 1]->deadlines.keys() > 0;
    write_frame(piece, is_timed ? FrameType::kTimedRecords : FrameType::kRecords,
                [&](Encoder& out) { write_records(out, piece); });
  }

  void begin_salvage(const FrozenIndex& frozen) {
    storage::BufferPool& pool = catalogue_->pool();
    if (pages_.empty()) pages_ = pool.pages_by_owner(catalogue_->pages().epoch());
    salvage_.emplace(pool, frozen, catalogue_->pages(), std::move(pages_[frozen.contents.owner]));
  }

  void write_records(Encoder& out, const std::string& piece) {
    const FrozenIndex& frozen = *indexes_[summary_.indexes - 1];
    const std::uint64_t stop_at = summary_.records + limits::kMaxBatchOperations;
    const auto write = [&](Key key, Value value, const std::optional<End>& end) {
      encode(out, key);
      out.string(value.bytes);
      if (frozen.deadlines.keys() > 0) out.string(end ? encode(*end) : "");
      return ++summary_.records < stop_at && piece.size() < kFrameBytes;
    };
    if (salvage_) {
      if (salvage_->next(write)) return;
      add_losses(losses_, frozen.index->definition.name, salvage_->losses());
      return cursor_.reset();
    }
    LiveSession session(catalogue_->pool(), frozen, catalogue_->pages(), storage::Fetch::kScan);
    session.leave_uncounted();
    index::with_records(session.context(), [&](index::Records& records) {
      const auto take = [&](Key key, Value value) {
        return write(key, value, session.end_of(key));
      };
      if (!records.scan(*cursor_, false, take)) cursor_.reset();
    });
  }

  void write_end(std::string& piece) {
    write_frame(piece, FrameType::kEnd, [&](Encoder& out) { out.fixed(summary_); });
    finished_ = true;
    catalogue_.reset();
  }

  void write_frame(std::string& piece, FrameType type, const std::function<void(Encoder&)>& fill) {
    const std::size_t start = piece.size();
    piece.resize(start + sizeof(FrameHeader));
    Encoder out(piece);
    fill(out);
    const auto size = static_cast<std::uint32_t>(piece.size() - start - sizeof(FrameHeader));
    store(piece.data() + start, FrameHeader{type, size});
    chain_ = checksum(std::string_view(piece).substr(start), chain_);
    out.fixed(chain_);
  }

  std::shared_ptr<const FrozenCatalogue> catalogue_;
  const bool skips_damage_;
  bool has_begun_ = false;
  std::string_view leases_ = *catalogue_->moment().leases;  // What is yet to be written.
  std::vector<const FrozenIndex*> indexes_;
  BackupSummary summary_;
  Losses losses_;
  std::map<OwnerId, std::vector<PageId>> pages_;
  std::optional<SalvageReader> salvage_;
  std::optional<index::Cursor> cursor_;  // In the last index counted, until its end.
  std::uint64_t chain_ = 0;
  bool finished_ = false;
  Result<> status_;
};

}  // namespace database

Backup::Backup(const Snapshot& snapshot, const BackupOptions& options)
    : writer_(std::make_unique<database::BackupWriter>(snapshot.catalogue_, options)) {}
Backup::Backup(Backup&& other) noexcept = default;
Backup& Backup::operator=(Backup&& other) noexcept = default;
Backup::~Backup() = default;

Result<bool> Backup::next(std::string& piece) { return writer_->next(piece); }

BackupSummary Backup::summary() const { return writer_->summary(); }

Losses Backup::losses() const { return writer_->losses(); }

}  // namespace keyleaf

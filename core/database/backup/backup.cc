#include "keyleaf/backup.h"

#include "database/backup/backup_format.h"
#include "database/catalogue/catalogue.h"
#include "index/records.h"
#include "storage/checksum.h"

namespace keyleaf {
namespace database {

class BackupWriter {
 public:
  explicit BackupWriter(std::shared_ptr<const FrozenCatalogue> catalogue)
      : catalogue_(std::move(catalogue)) {}

  BackupSummary summary() const { return summary_; }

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

  void write_piece(std::string& piece) {
    if (summary_.indexes == 0) {
      const BackupHeader header{.page_bytes =
                                    static_cast<std::uint32_t>(catalogue_->pool().page_bytes())};
      piece.append(bytes_of(header));
      chain_ = checksum(piece);
    }
    if (!cursor_ && summary_.indexes == catalogue_->all().size()) return write_end(piece);
    if (!cursor_) {
      const Definition& definition = catalogue_->all()[summary_.indexes++].index->definition;
      write_frame(piece, FrameType::kIndex, [&](Encoder& out) { encode(out, definition); });
      if (definition.options.on) return;  // A secondary index is built again from its base.
      cursor_.emplace();
    }
    write_frame(piece, FrameType::kRecords, [&](Encoder& out) { write_records(out, piece); });
  }

  void write_records(Encoder& out, const std::string& piece) {
    Session session =
        catalogue_->session(catalogue_->all()[summary_.indexes - 1], storage::Fetch::kScan);
    session.leave_uncounted();
    const std::uint64_t stop_at = summary_.records + limits::kMaxBatchOperations;
    index::with_records(session.context(), [&](index::Records& records) {
      const bool more = records.scan(*cursor_, false, [&](Key key, Value value) {
        encode(out, key);
        out.string(value.bytes);
        return ++summary_.records < stop_at && piece.size() < kFrameBytes;
      });
      if (!more) cursor_.reset();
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
  BackupSummary summary_;
  std::optional<index::Cursor> cursor_;  // In the last index counted, until its end.
  std::uint64_t chain_ = 0;
  bool finished_ = false;
  Result<> status_;
};

}  // namespace database

Backup::Backup(const Snapshot& snapshot)
    : writer_(std::make_unique<database::BackupWriter>(snapshot.catalogue_)) {}
Backup::Backup(Backup&& other) noexcept = default;
Backup& Backup::operator=(Backup&& other) noexcept = default;
Backup::~Backup() = default;

Result<bool> Backup::next(std::string& piece) { return writer_->next(piece); }

BackupSummary Backup::summary() const { return writer_->summary(); }

}  // namespace keyleaf

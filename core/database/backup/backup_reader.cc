#include "database/backup/backup_reader.h"

#include <array>

#include "database/catalogue/validation.h"
#include "storage/checksum.h"

namespace keyleaf::database {

BackupReader::BackupReader(FileSystem& file_system, FileSystem::Path path)
    : path_(std::move(path)), file_(unwrap(file_system.open(path_, OpenMode::kRead))) {
  std::array<char, sizeof(BackupHeader)> bytes{};
  unwrap(file_->read(0, bytes));
  header_ = load<BackupHeader>(bytes.data());
  require_signature(header_.signature, kBackupMagic, path_, "backup");
}

void BackupReader::fail_damaged(std::string_view how) const {
  fail(ErrorCode::kDataLoss, "{} is damaged before byte {}: {}", path_.string(), offset_, how);
}

void BackupReader::read_exactly(std::span<char> into) {
  const std::size_t size = unwrap(file_->read(offset_, into));
  offset_ += size;
  if (size != into.size()) fail_damaged("it is cut short");
}

FrameType BackupReader::read_frame() {
  frame_.resize(sizeof(FrameHeader));
  read_exactly(frame_);
  const auto header = load<FrameHeader>(frame_.data());
  if (header.payload_bytes > kMaxFrameBytes) fail_damaged("a frame is too long");
  const std::size_t covered = sizeof header + header.payload_bytes;
  frame_.resize(covered + sizeof chain_);
  read_exactly(std::span(frame_).subspan(sizeof header));
  chain_ = checksum(std::string_view(frame_).substr(0, covered), chain_);
  if (chain_ != load<std::uint64_t>(frame_.data() + covered)) fail_damaged("a checksum fails");
  payload_ = std::string_view(frame_).substr(sizeof header, header.payload_bytes);
  return header.type;
}

void BackupReader::decode_records(Decoder& in, const Definition& definition) {
  batch_.clear();
  batch_.use_index(definition.name);
  batch_.set_outcomes_only(true);
  while (!in.done()) {
    batch_.add({Action::kInsert, decode_key(in, definition.options.key_type), Value{in.string()}});
  }
  const Result<> valid = capture([&] {
    validate_size(batch_);
    validate_section(&definition, batch_, {.end = batch_.size()});
  });
  if (!valid) fail_damaged(valid.error().message);
}

BackupSummary BackupReader::read(const std::function<void(const Definition&)>& define,
                                 const std::function<void(const Batch&)>& insert) {
  offset_ = sizeof header_;
  chain_ = checksum(bytes_of(header_));
  BackupSummary summary;
  std::optional<Definition> definition;
  for (FrameType type = read_frame(); type != FrameType::kEnd; type = read_frame()) {
    Decoder in(payload_, "a frame of the backup");
    if (type == FrameType::kIndex) {
      definition = decode_definition(in);
      ++summary.indexes;
      define(*definition);
    } else {
      in.require(type == FrameType::kRecords && definition.has_value());
      decode_records(in, *definition);
      summary.records += batch_.size();
      insert(batch_);
    }
  }
  if (payload_ != bytes_of(summary)) fail_damaged("its totals are wrong");
  if (offset_ != unwrap(file_->size())) fail_damaged("something follows its end");
  return summary;
}

}  // namespace keyleaf::database

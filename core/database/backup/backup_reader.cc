#include "database/backup/backup_reader.h"

#include <array>
#include <utility>

#include "database/catalogue/validation.h"
#include "database/expiry/deadline_tree.h"
#include "storage/checksum.h"

namespace keyleaf::database {

BackupReader::BackupReader(BackupStream stream) : stream_(std::move(stream)) {
  std::array<char, sizeof(BackupHeader)> bytes{};
  if (read_up_to(bytes) == 0) {
    fail(ErrorCode::kFailedPrecondition, "{} is empty, so it is not a Keyleaf backup",
         stream_.name);
  }
  header_ = load<BackupHeader>(bytes.data());
  require_signature(header_.signature, kBackupMagic, stream_.name, "backup");
  chain_ = checksum(bytes_of(header_));
  read_frame();
  if (type_ == FrameType::kMoment) read_moment();
}

void BackupReader::read_moment() {
  constexpr std::size_t kMaxLeaseBytes = 4 * limits::kMiB;
  Decoder in(payload_, "a frame of the backup");
  revision_ = in.fixed<Revision>();
  time_ = WallTime(decode_time(in));
  in.require(in.done() && number(revision_) < std::uint64_t{1} << 62U);
  for (read_frame(); type_ == FrameType::kLeases; read_frame()) {
    leases_ += payload_;
    if (leases_.size() > kMaxLeaseBytes) fail_damaged("it has too many leases");
  }
}

Lifetime BackupReader::lifetime_of(std::string_view end) const {
  if (end.empty()) return {};
  const auto [deadline, lease] = decode_end(end);
  if (lease != LeaseId::kNone) return {.lease = lease};
  return {
      std::min(time_left(deadline, time_), std::chrono::milliseconds(limits::kMaxTtlMilliseconds))};
}

void BackupReader::fail_damaged(std::string_view how) const {
  fail(ErrorCode::kDataLoss, "{} is damaged before byte {}: {}", stream_.name, offset_, how);
}

std::size_t BackupReader::read_up_to(std::span<char> into) {
  std::size_t done = 0;
  while (done < into.size()) {
    const std::size_t size = unwrap(stream_.read(into.subspan(done)));
    if (size == 0) break;
    done += size;
  }
  offset_ += done;
  return done;
}

void BackupReader::read_exactly(std::span<char> into) {
  if (read_up_to(into) != into.size()) fail_damaged("it is cut short");
}

void BackupReader::read_frame() {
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
  type_ = header.type;
}

void BackupReader::decode_records(Decoder& in, const Definition& definition) {
  batch_.clear();
  batch_.use_index(definition.name);
  batch_.set_outcomes_only(true);
  while (!in.done()) {
    const Operation insert{Action::kInsert, decode_key(in, definition.options.key_type),
                           Value{in.string()}};
    batch_.add(insert, type_ == FrameType::kTimedRecords ? lifetime_of(in.string()) : Lifetime{});
  }
  const Result<> valid = capture([&] {
    validate_size(batch_);
    validate_section(&definition, batch_, {.end = batch_.size()});
  });
  if (!valid) fail_damaged(valid.error().message);
}

BackupSummary BackupReader::read(const std::function<void(const Definition&)>& define,
                                 const std::function<void(const Batch&)>& insert) {
  BackupSummary summary;
  std::optional<Definition> definition;
  for (; type_ != FrameType::kEnd; read_frame()) {
    Decoder in(payload_, "a frame of the backup");
    if (type_ == FrameType::kIndex) {
      definition = decode_definition(in);
      ++summary.indexes;
      define(*definition);
    } else {
      in.require((type_ == FrameType::kRecords || type_ == FrameType::kTimedRecords) &&
                 definition.has_value());
      decode_records(in, *definition);
      summary.records += batch_.size();
      insert(batch_);
    }
  }
  if (payload_ != bytes_of(summary)) fail_damaged("its totals are wrong");
  if (std::array<char, 1> more{}; read_up_to(more) > 0) fail_damaged("something follows its end");
  return summary;
}

}  // namespace keyleaf::database

#include "storage/log/log_parity.h"

#include <algorithm>
#include <vector>

#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

using BlockBytes = StripeParity::BlockBytes;
constexpr std::size_t kLogBlockBytes = StripeParity::kBlockBytes;
constexpr std::size_t kStripeBytes = kLogBlockBytes * StripeParity::kBlocks;

std::uint32_t checksum_of(const BlockBytes& block) {
  return static_cast<std::uint32_t>(checksum(bytes_of(block)));
}

std::uint64_t checksum_of(const StripeParity& stripe, const LogFiles& files) {
  return checksum(bytes_of(stripe).substr(0, offsetof(StripeParity, checksum)), files.database_id);
}

void mix_in(BlockBytes& parity, const BlockBytes& block) {
  for (std::size_t at = 0; at < kLogBlockBytes; at += sizeof(std::uint64_t)) {
    store(&parity[at], load<std::uint64_t>(&parity[at]) ^ load<std::uint64_t>(&block[at]));
  }
}

// Those that are intact.
std::vector<StripeParity> read_parity(const LogFiles& files, Lsn segment) {
  std::vector<StripeParity> stripes;
  const auto file = files.file_system.open(files.parity_path(segment), OpenMode::kRead);
  if (!file && file.error().code != ErrorCode::kNotFound) throw Fault(file.error());
  const std::uint64_t size = file ? unwrap((*file)->size()) : 0;
  std::string bytes(sizeof(StripeParity), '\0');
  for (std::uint64_t offset = 0; offset + bytes.size() <= size; offset += bytes.size()) {
    if (!(*file)->read(offset, bytes)) continue;
    const auto stripe = load<StripeParity>(bytes.data());
    if (stripe.checksum == checksum_of(stripe, files) && stripe.synced.segment == segment &&
        stripe.signature.version <= kFormatVersion) {
      stripes.push_back(stripe);
    }
  }
  return stripes;
}

void verify_stripe(File& file, const FileSystem::Path& path, const StripeParity& stripe, Mend mend,
                   Findings& findings) {
  const std::uint64_t start = std::uint64_t{stripe.stripe} * kStripeBytes;
  const std::uint64_t end = std::min(start + kStripeBytes, stripe.synced.offset);
  const auto size_at = [&](std::uint64_t offset) { return std::min(kLogBlockBytes, end - offset); };
  const auto is_right = [&](std::uint64_t offset, const BlockBytes& block) {
    return checksum_of(block) == stripe.block_checksums[(offset - start) / kLogBlockBytes];
  };

  BlockBytes missing = stripe.parity;
  std::vector<std::uint64_t> damaged;
  for (std::uint64_t offset = start; offset < end; offset += kLogBlockBytes) {
    BlockBytes block{};
    const auto read = file.read(offset, std::span(block).first(size_at(offset)));
    findings.bytes += size_at(offset);
    if (read.value_or(0) == size_at(offset) && is_right(offset, block)) {
      mix_in(missing, block);
    } else {
      damaged.push_back(offset);
    }
  }
  if (damaged.empty()) return;
  const std::uint64_t offset = damaged.front();
  const bool mended = mend == Mend::kYes && damaged.size() == 1 && is_right(offset, missing) &&
                      file.write(offset, bytes_of(missing).substr(0, size_at(offset)));
  findings.add(fmt::format("{}: the block at byte {} is damaged", path.string(), offset), mended);
}

// By offset. The search ends at the second.
std::vector<std::uint64_t> bad_sectors_of(File& file, std::uint64_t size) {
  std::vector<std::uint64_t> bad;
  std::string bytes(std::clamp<std::uint64_t>(size, kLogBlockBytes, kStripeBytes), '\0');
  for (std::uint64_t start = 0; start < size; start += kStripeBytes) {
    if (file.read(start, bytes)) continue;
    for (std::uint64_t at = start; at < std::min(start + kStripeBytes, size);
         at += kLogBlockBytes) {
      const auto reads = [&] { return file.read(at, std::span(bytes).first(kLogBlockBytes)); };
      if (!reads() && !reads()) bad.push_back(at);
      if (bad.size() > 1) return bad;
    }
  }
  return bad;
}

}  // namespace

void ParityWriter::cover(const LogEnd& end) {
  if (end.segment != covered_.segment) {
    // A checkpoint has begun. The segment before is needed until it ends, unless it has.
    if (covered_.offset > 0 && covered_.last < Lsn{number(end.segment) - 1}) {
      std::ignore = capture([&] {
        const auto old =
            unwrap(files_.file_system.open(files_.path(covered_.segment), OpenMode::kRead));
        extend({covered_.segment, unwrap(old->size()), covered_.last});
      });
    }
    covered_ = {.segment = end.segment};
  }
  if (end.offset > std::max(covered_.offset, sizeof(SegmentHeader))) return extend(end);
  if (!unsynced_) return;
  unwrap(std::exchange(unsynced_, nullptr)->sync());
  unwrap(files_.file_system.sync_directory(files_.directory));
}

void ParityWriter::extend(const LogEnd& end) {
  FileSystem& disk = files_.file_system;
  const auto log = unwrap(disk.open(files_.path(end.segment), OpenMode::kRead));
  auto opened = disk.open(files_.parity_path(end.segment), OpenMode::kReadWrite);
  auto file = unwrap(opened ? std::move(opened)
                            : disk.open(files_.parity_path(end.segment), OpenMode::kCreate));

  std::string bytes;
  while (covered_.offset < end.offset) {
    std::uint64_t offset = covered_.offset;
    bytes.resize(std::min(end.offset - offset, kStripeBytes - offset % kStripeBytes));
    if (unwrap(log->read(offset, bytes)) != bytes.size()) return;

    StripeParity stripe = offset % kStripeBytes == 0 ? StripeParity{} : stripe_;
    stripe.stripe = static_cast<std::uint32_t>(offset / kStripeBytes);
    BlockBytes block = block_;
    for (std::string_view rest = bytes; !rest.empty();) {
      const std::size_t within = offset % kLogBlockBytes;
      if (within == 0) {
        block = {};
      } else {
        mix_in(stripe.parity, block);  // Takes the shorter block out again.
      }
      const std::size_t taken = rest.copy(&block[within], kLogBlockBytes - within);
      mix_in(stripe.parity, block);
      stripe.block_checksums[offset % kStripeBytes / kLogBlockBytes] = checksum_of(block);
      rest.remove_prefix(taken);
      offset += taken;
    }
    stripe.synced = end;
    stripe.checksum = checksum_of(stripe, files_);
    unwrap(file->write(stripe.stripe * sizeof stripe, bytes_of(stripe)));
    stripe_ = stripe;
    block_ = block;
    covered_.offset = offset;
  }
  covered_ = end;
  unsynced_ = std::move(file);
}

std::optional<LogEnd> vouched_end(const LogFiles& files, Lsn segment) {
  const std::vector<StripeParity> stripes = read_parity(files, segment);
  if (stripes.empty()) return std::nullopt;
  return stripes.back().synced;
}

// With more than one, the trouble may well be passing, and nothing is overwritten.
std::vector<std::string> clear_bad_sectors(const LogFiles& files, Lsn checkpoint,
                                           const std::function<void()>& confirm) {
  std::vector<std::string> cleared;
  for (const Lsn segment : files.segments()) {
    if (segment <= checkpoint) continue;
    const auto file = unwrap(files.file_system.open(files.path(segment), OpenMode::kReadWrite));
    const std::uint64_t size = unwrap(file->size());
    const std::vector<std::uint64_t> bad = bad_sectors_of(*file, size);
    if (bad.size() != 1) continue;
    confirm();
    if (bad_sectors_of(*file, size) != bad) continue;
    unwrap(file->write(bad.front(), bytes_of(BlockBytes{})));
    unwrap(file->truncate(size));
    cleared.push_back(fmt::format("{}: the block at byte {} cannot be read",
                                  files.path(segment).string(), bad.front()));
  }
  return cleared;
}

// A mended block is not synced here, since that could keep the news of a lost write from the log's
// own next sync. Until it reaches the disk, it can be mended again.
void verify_log(const LogFiles& files, Lsn checkpoint, Mend mend, Findings& findings) {
  for (const Lsn segment : files.segments()) {
    if (segment <= checkpoint) continue;
    const auto file = unwrap(files.file_system.open(
        files.path(segment), mend == Mend::kYes ? OpenMode::kReadWrite : OpenMode::kRead));
    for (const StripeParity& stripe : read_parity(files, segment)) {
      verify_stripe(*file, files.path(segment), stripe, mend, findings);
    }
  }
}

}  // namespace keyleaf::storage

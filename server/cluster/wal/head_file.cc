#include "server/cluster/wal/head_file.h"

#include <array>
#include <cstddef>
#include <optional>

#include "server/cluster/wal/files.h"
#include "storage/checksum.h"
#include "storage/encoding.h"
#include "storage/signature.h"

namespace keyleaf::server::cluster {
namespace {

constexpr storage::Magic kHeadMagic{'K', 'E', 'Y', 'L', 'E', 'A', 'F', 'H'};
constexpr std::uint64_t kHeadSpacing = 4096;

struct StoredHead {
  storage::Signature signature{kHeadMagic};
  std::uint32_t reserved = 0;
  WalHead head;
  std::uint64_t checksum = 0;
};

std::uint64_t checksum_of(const StoredHead& stored) {
  return checksum(bytes_of(stored).substr(0, offsetof(StoredHead, checksum)));
}

std::string encode_head(const WalHead& head) {
  StoredHead stored{.head = head};
  stored.checksum = checksum_of(stored);
  return std::string(bytes_of(stored));
}

std::optional<WalHead> read_head(File& file, std::size_t copy, const FileSystem::Path& path) {
  std::array<char, sizeof(StoredHead)> bytes{};
  unwrap(file.read(copy * kHeadSpacing, bytes));
  const auto stored = load<StoredHead>(bytes.data());
  if (stored.checksum != checksum_of(stored)) return std::nullopt;
  storage::require_signature(stored.signature, kHeadMagic, path, "Raft log");
  return stored.head;
}

}  // namespace

void HeadFile::create(FileSystem& files, const FileSystem::Path& path, const WalHead& head) {
  std::string bytes = encode_head(head);
  bytes.resize(kHeadSpacing);
  replace_file(files, path, bytes + encode_head(head));
}

HeadFile::HeadFile(FileSystem& files, const FileSystem::Path& path)
    : file_(unwrap(files.open(path, OpenMode::kReadWrite))) {
  const std::array copies{read_head(*file_, 0, path), read_head(*file_, 1, path)};
  if (!copies[0] && !copies[1]) fail(ErrorCode::kDataLoss, "{} is damaged", path.string());
  head_ = copies[0] ? *copies[0] : *copies[1];
  if (copies[1]) {
    head_.first = std::max(head_.first, copies[1]->first);
    head_.synced = std::max(head_.synced, copies[1]->synced);
  }
  // The last run may have left either unsynced. Writing the same bytes again cannot tear a copy.
  loose_copy_ = copies[0] ? 1 : 0;
  kept_ = *copies[1 - loose_copy_];
}

void HeadFile::write_copy(std::size_t copy, const WalHead& head) {
  unwrap(file_->write(copy * kHeadSpacing, encode_head(head)));
}

void HeadFile::note(const WalHead& head) {
  if (kept_) {
    write_copy(1 - loose_copy_, *std::exchange(kept_, std::nullopt));
    unwrap(file_->sync());
  }
  head_ = head;
  write_copy(loose_copy_, head_);
}

void HeadFile::save(const WalHead& head) {
  note(head);
  unwrap(file_->sync());
  write_copy(1 - loose_copy_, head_);
  unwrap(file_->sync());
}

}  // namespace keyleaf::server::cluster

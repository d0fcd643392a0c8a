#include "storage/manifest.h"

#include <algorithm>

#include "keyleaf/limits.h"
#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

struct BlockHeader {
  std::uint64_t checksum;
  Block next;
  std::uint32_t size;
};

// The seed makes a block of an older manifest, or one in the wrong place, fail like any damage.
std::uint64_t checksum_of(std::string_view bytes, std::uint64_t generation, Block block) {
  return checksum(bytes.substr(sizeof(std::uint64_t)), generation << 32U | number(block));
}

class ManifestReader {
 public:
  explicit ManifestReader(PageFile& file)
      : file_(file), next_(file.header().manifest), buffer_(file.page_bytes(), '\0') {}

  void require(bool condition) const {
    if (condition) return;
    fail(ErrorCode::kDataLoss, "{}: the manifest is damaged at byte {} (restore from a backup)",
         file_.path().string(), number(current_) * file_.page_bytes());
  }

  void claim(Block block) {
    require(block >= BlockAllocator::kFirstBlock &&
            file_.blocks().add_claim(block, Claim::kLastCheckpoint));
  }

  // The view lasts until the next read.
  std::string_view read(std::size_t size) {
    taken_.clear();
    while (taken_.size() < size) {
      if (rest_.empty()) read_block();
      const std::string_view piece = rest_.substr(0, size - taken_.size());
      taken_.append(piece);
      rest_.remove_prefix(piece.size());
    }
    return taken_;
  }

  template <typename T>
  T fixed() {
    return load<T>(read(sizeof(T)).data());
  }

 private:
  void read_block() {
    current_ = next_;
    require(file_.read(current_, buffer_));
    claim(current_);
    const auto header = load<BlockHeader>(buffer_.data());
    require(header.checksum == checksum_of(buffer_, file_.header().generation, current_));
    next_ = header.next;
    rest_ = std::string_view(buffer_).substr(sizeof header, header.size);
  }

  PageFile& file_;
  Block current_ = Block::kNone;
  Block next_;
  std::string buffer_;
  std::string_view rest_;
  std::string taken_;
};

}  // namespace

ManifestWriter::ManifestWriter(PageFile& file, std::string_view catalogue)
    : file_(file),
      first_(file.blocks().allocate(Claim::kNextCheckpoint)),
      current_(first_),
      buffer_(sizeof(BlockHeader), '\0') {
  append(bytes_of(std::uint64_t{catalogue.size()}));
  append(catalogue);
}

void ManifestWriter::add(PageId id, const Location& location) {
  append(bytes_of(id));
  append(bytes_of(location));
}

Block ManifestWriter::finish() {
  append(bytes_of(PageId::kNone));
  write_block(Block::kNone);
  return first_;
}

void ManifestWriter::append(std::string_view bytes) {
  while (!bytes.empty()) {
    if (buffer_.size() == file_.page_bytes()) {
      write_block(file_.blocks().allocate(Claim::kNextCheckpoint));
    }
    const std::string_view piece = bytes.substr(0, file_.page_bytes() - buffer_.size());
    buffer_.append(piece);
    bytes.remove_prefix(piece.size());
  }
}

void ManifestWriter::write_block(Block next) {
  const auto size = static_cast<std::uint32_t>(buffer_.size() - sizeof(BlockHeader));
  buffer_.resize(file_.page_bytes());
  store(buffer_.data(), BlockHeader{0, next, size});
  store(buffer_.data(), checksum_of(buffer_, file_.header().generation + 1, current_));
  file_.write(current_, buffer_);
  buffer_.resize(sizeof(BlockHeader));
  current_ = next;
}

std::string read_manifest(PageFile& file, const std::function<void(PageId, const Location&)>& add) {
  if (file.header().manifest == Block::kNone) return {};
  ManifestReader reader(file);
  std::string catalogue(reader.read(reader.fixed<std::uint64_t>()));
  PageId previous = PageId::kNone;
  for (auto id = reader.fixed<PageId>(); id != PageId::kNone; id = reader.fixed<PageId>()) {
    const auto location = reader.fixed<Location>();
    reader.require(id > previous && number(id) < limits::kMaxPages &&
                   location.owner != OwnerId::kNone);
    reader.claim(location.block);
    add(id, location);
    previous = id;
  }
  return catalogue;
}

}  // namespace keyleaf::storage

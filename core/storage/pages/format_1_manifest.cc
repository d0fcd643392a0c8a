#include "storage/pages/format_1_manifest.h"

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
  ManifestReader(PageFile& file, Block first, std::vector<Block>& chain)
      : file_(file), chain_(chain), next_(first), buffer_(file.page_bytes(), '\0') {}

  void require(bool condition) const {
    if (condition) return;
    fail(ErrorCode::kDataLoss, "{}: the manifest is damaged at byte {} (restore from a backup)",
         file_.path().string(), number(current_) * file_.page_bytes());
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
    require(current_ >= BlockAllocator::kFirstBlock &&
            file_.blocks().add_claim(current_, Claim::kCheckpoint));
    chain_.push_back(current_);
    const auto header = load<BlockHeader>(buffer_.data());
    require(header.checksum == checksum_of(buffer_, file_.header().generation, current_));
    next_ = header.next;
    rest_ = std::string_view(buffer_).substr(sizeof header, header.size);
  }

  PageFile& file_;
  std::vector<Block>& chain_;
  Block current_ = Block::kNone;
  Block next_;
  std::string buffer_;
  std::string_view rest_;
  std::string taken_;
};

}  // namespace

std::string read_format_1_manifest(PageFile& file, std::vector<Block>& chain,
                                   const std::function<void(PageId, const Location&)>& add) {
  const auto first = load<Block>(bytes_of(file.header().manifest).data());
  if (first == Block::kNone) return {};
  ManifestReader reader(file, first, chain);
  std::string catalogue(reader.read(reader.fixed<std::uint64_t>()));
  for (auto id = reader.fixed<PageId>(); id != PageId::kNone; id = reader.fixed<PageId>()) {
    add(id, reader.fixed<Location>());
  }
  return catalogue;
}

}  // namespace keyleaf::storage

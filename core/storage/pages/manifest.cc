#include "storage/pages/manifest.h"

#include <algorithm>

#include "keyleaf/limits.h"
#include "storage/encoding.h"
#include "storage/pages/format_1_manifest.h"

namespace keyleaf::storage {
namespace {

// Far more than the indexes and a replica's state can take.
constexpr std::uint64_t kMaxCatalogueBytes = 256 * limits::kMiB;

void require_sense(bool condition) { Decoder({}, "the manifest").require(condition); }

}  // namespace

Manifest::Manifest(PageFile& file)
    : file_(file), claims_(file.blocks()), page_map_(file, claims_), catalogue_(file, claims_) {}

std::string Manifest::load(const std::function<void(PageId, const Location&)>& add) {
  const std::size_t group_pages = pages_in_a_group(file_.page_bytes());
  const auto take = [&](std::uint64_t id, const Location& location) {
    require_sense(id >= std::max<std::size_t>(blocks_.size(), 1) && id < limits::kMaxPages &&
                  location.owner != OwnerId::kNone &&
                  location.block >= BlockAllocator::kFirstBlock &&
                  file_.blocks().add_claim(location.block, Claim::kCheckpoint));
    blocks_.resize(id);
    blocks_.push_back(location.block);
    add(static_cast<PageId>(id), location);
  };

  std::string catalogue;
  if (file_.header().signature.version == 1) {
    catalogue = read_format_1_manifest(file_, format_1_chain_, [&](PageId id, const Location& at) {
      take(number(id), at);
      page_map_.mark_stale(number(id) / group_pages);
    });
  } else {
    const ManifestRoot& root = file_.header().manifest;
    page_map_.load(root.page_map, [&](std::uint64_t group, std::string_view bytes) {
      for (std::size_t page = 0; page < group_pages; ++page) {
        const auto location = keyleaf::load<Location>(bytes.data() + page * sizeof(Location));
        if (location.block != Block::kNone) take(group * group_pages + page, location);
      }
    });
    require_sense(root.catalogue_bytes <= kMaxCatalogueBytes);
    catalogue.resize(root.catalogue_bytes);
    catalogue_.load(root.catalogue, [&](std::uint64_t leaf, std::string_view bytes) {
      const std::uint64_t offset = leaf * bytes.size();
      require_sense(offset < catalogue.size());
      bytes.copy(catalogue.data() + offset, catalogue.size() - offset);
    });
  }
  catalogue_bytes_ = catalogue.size();
  return catalogue;
}

std::uint64_t Manifest::max_bytes(PageId end) const {
  constexpr std::uint64_t kPartlyFilledNodes = 6;
  const std::uint64_t leaves = number(end) * sizeof(Location) + catalogue_bytes_;
  const std::uint64_t inner_nodes = 2 * leaves / pages_in_a_group(file_.page_bytes());
  return 2 * (leaves + inner_nodes + kPartlyFilledNodes * file_.page_bytes());
}

void Manifest::mark_stale_from(Block block) {
  page_map_.mark_stale_from(block);
  catalogue_.mark_stale_from(block);
}

std::vector<PageGroup> Manifest::stale_groups() const {
  std::vector<PageGroup> groups;
  for (const std::uint64_t leaf : page_map_.stale_leaves()) {
    groups.push_back(static_cast<PageGroup>(leaf));
  }
  return groups;
}

bool Manifest::is_stale() const {
  return page_map_.has_stale_nodes() || catalogue_.has_stale_nodes() || !format_1_chain_.empty();
}

void Manifest::set(PageGroup group, std::span<const Location> pages) {
  std::string bytes;
  std::size_t id = number(group) * pages_in_a_group(file_.page_bytes());
  blocks_.resize(std::max(blocks_.size(), id + pages.size()));
  for (const Location& location : pages) {
    if (blocks_[id] != location.block) {
      claims_.retire(blocks_[id]);
      moved_.emplace_back(static_cast<PageId>(id), location.block);
    }
    bytes += bytes_of(location);
    ++id;
  }
  page_map_.set(number(group), bytes);
}

ManifestRoot Manifest::finish(std::string_view catalogue) {
  catalogue_bytes_ = std::max<std::uint64_t>(catalogue_bytes_, catalogue.size());
  for (std::size_t offset = 0; offset < catalogue_bytes_; offset += file_.page_bytes()) {
    catalogue_.set(offset / file_.page_bytes(),
                   catalogue.substr(std::min(offset, catalogue.size()), file_.page_bytes()));
  }
  for (const Block block : format_1_chain_) claims_.retire(block);
  return {page_map_.finish(), catalogue_.finish(), catalogue.size()};
}

void Manifest::commit() {
  for (const auto& [id, block] : std::exchange(moved_, {})) blocks_[number(id)] = block;
  page_map_.commit();
  catalogue_.commit();
  claims_.commit();
  format_1_chain_.clear();
}

void Manifest::abandon() {
  moved_.clear();
  page_map_.abandon();
  catalogue_.abandon();
  claims_.abandon();
}

bool Manifest::verify(Cursor& cursor, Mend mend, Findings& findings) {
  MirroredTree& tree = cursor.in_page_map ? page_map_ : catalogue_;
  const auto next = tree.verify(cursor.position, mend, findings);
  cursor.position = next.value_or(MirroredTree::Position{});
  return next || !std::exchange(cursor.in_page_map, true);
}

}  // namespace keyleaf::storage

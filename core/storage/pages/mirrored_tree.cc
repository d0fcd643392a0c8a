#include "storage/pages/mirrored_tree.h"

#include <algorithm>

#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

// Enough for limits::kMaxPages.
constexpr std::uint64_t kMaxRootLevel = 3;

bool is_stored(const Mirror& node) { return node.copies[0] != Block::kNone; }

}  // namespace

std::string MirroredTree::read(const Mirror& node) {
  std::string bytes(file_.page_bytes(), '\0');
  for (const Block copy : node.copies) {
    if (!file_.read_checked(copy, node.checksum, bytes)) return bytes;
  }
  fail(ErrorCode::kDataLoss,
       "{}: both copies of a block of the manifest are damaged, at bytes {} and {} (restore from a "
       "backup)",
       file_.path().string(), number(node.copies[0]) * file_.page_bytes(),
       number(node.copies[1]) * file_.page_bytes());
}

void MirroredTree::load(const TreeRoot& root, const LeafVisitor& visit) {
  root_level_ = root.level;
  std::vector<std::pair<Position, Mirror>> pending{{{root.level, 0}, root.node}};
  while (!pending.empty()) {
    const auto [position, node] = pending.back();
    pending.pop_back();
    if (!is_stored(node)) continue;
    const std::string bytes = read(node);
    const Decoder in(bytes, "the manifest");
    in.require(position.level <= kMaxRootLevel);
    for (const Block copy : node.copies) {
      in.require(copy >= BlockAllocator::kFirstBlock &&
                 file_.blocks().add_claim(copy, Claim::kCheckpoint));
    }
    nodes_[position] = node;
    if (position.level == 0) visit(position.index, bytes);
    for (std::uint64_t child = fanout(); position.level > 0 && child-- > 0;) {
      pending.emplace_back(Position{position.level - 1, position.index * fanout() + child},
                           keyleaf::load<Mirror>(bytes.data() + child * sizeof(Mirror)));
    }
  }
}

void MirroredTree::mark_stale_from(Block block) {
  for (const auto& [position, node] : nodes_) {
    if (std::ranges::max(node.copies) >= block) stale_.insert(position);
  }
}

std::vector<std::uint64_t> MirroredTree::stale_leaves() const {
  std::vector<std::uint64_t> leaves;
  for (const Position& position : stale_) {
    if (position.level == 0) leaves.push_back(position.index);
  }
  return leaves;
}

// With what the checkpoint in progress has written.
Mirror MirroredTree::stored(Position position) const {
  if (const auto node = staged_.find(position); node != staged_.end()) return node->second;
  const auto node = nodes_.find(position);
  return node == nodes_.end() ? Mirror{} : node->second;
}

void MirroredTree::set(std::uint64_t leaf, std::string_view bytes) {
  stage({0, leaf}, std::string(bytes));
}

void MirroredTree::stage(Position position, std::string bytes) {
  bytes.resize(file_.page_bytes());
  const bool is_blank = bytes.find_first_not_of('\0') == std::string::npos;
  const Mirror old = stored(position);
  Mirror fresh{.checksum = is_blank ? 0 : checksum(bytes)};
  if (fresh.checksum == old.checksum && !stale_.contains(position)) return;
  for (std::size_t copy = 0; copy < fresh.copies.size(); ++copy) {
    claims_.retire(old.copies[copy]);
    if (is_blank) continue;
    fresh.copies[copy] = claims_.allocate();
    file_.write(fresh.copies[copy], bytes);
  }
  staged_[position] = fresh;
}

TreeRoot MirroredTree::finish() {
  std::set<Position> due = stale_;
  for (const auto& [leaf, node] : staged_) due.insert(leaf);
  // A level at a time from the leaves, since a parent sorts after all that lies below it.
  staged_root_level_ = root_level_;
  for (const Position& position : due) {
    if (position.level > 0) {
      std::string bytes;
      for (std::uint64_t child = 0; child < fanout(); ++child) {
        bytes += bytes_of(stored({position.level - 1, position.index * fanout() + child}));
      }
      stage(position, std::move(bytes));
    }
    if (position.level == staged_root_level_ && position.index > 0) {
      due.insert({++staged_root_level_, 0});  // The parent of the root so far.
    }
    if (position.level < staged_root_level_) {
      due.insert({position.level + 1, position.index / fanout()});
    }
  }
  return {stored({staged_root_level_, 0}), staged_root_level_};
}

void MirroredTree::commit() {
  for (const auto& [position, node] : std::exchange(staged_, {})) {
    nodes_.erase(position);
    if (is_stored(node)) nodes_[position] = node;
  }
  root_level_ = staged_root_level_;
  stale_.clear();
}

std::optional<MirroredTree::Position> MirroredTree::verify(Position from, Mend mend,
                                                           Findings& findings) {
  const auto found = nodes_.lower_bound(from);
  if (found == nodes_.end()) return std::nullopt;
  const auto& [position, node] = *found;
  std::string bytes(file_.page_bytes(), '\0');
  for (const Block copy : node.copies) {
    findings.bytes += bytes.size();
    const auto damage = file_.read_checked(copy, node.checksum, bytes, ReadFrom::kDisk);
    if (!damage) continue;
    const Result<std::string> good = capture([&] { return read(found->second); });
    const bool mended = mend == Mend::kYes && good && file_.rewrite(copy, *good);
    if (mend == Mend::kYes && !mended) stale_.insert(position);
    findings.add(fmt::format("{}: the manifest's block at byte {} {}", file_.path().string(),
                             number(copy) * file_.page_bytes(), *damage),
                 mended);
  }
  return Position{position.level, position.index + 1};
}

}  // namespace keyleaf::storage

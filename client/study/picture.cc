// The text form, and the wording that the DOT form shares with it.
#include "study/picture.h"

#include <fmt/format.h>

#include <algorithm>
#include <map>

#include "study/escaping.h"

namespace keyleaf::study {
namespace {

using client::LevelSketch;
using client::PageId;
using client::PageSketch;
using client::Structure;

bool lacks_keys(const PageSketch& page) { return page.keys.size() < page.key_count; }

bool lacks_directory_entries(const Structure& structure) {
  return structure.depth >= 64 || structure.directory.size() < std::uint64_t{1} << structure.depth;
}

std::string page_text(const PageSketch& page) {
  std::vector<std::string> cells(page.keys.size());
  std::ranges::transform(page.keys, cells.begin(), key_label);
  if (lacks_keys(page)) cells.push_back(more_keys_note(page));
  return fmt::format("[{}]", fmt::join(cells, "|"));
}

std::vector<std::string> tree_lines(const Structure& tree) {
  std::vector<std::string> lines;
  for (const LevelSketch& level : tree.levels) {
    std::vector<std::string> nodes(level.pages.size());
    std::ranges::transform(level.pages, nodes.begin(), page_text);
    if (level.cut_off) nodes.emplace_back("...");
    lines.push_back(fmt::to_string(fmt::join(nodes, " ")));
  }
  if (lines.empty()) lines.emplace_back("[]");  // The default index before its first write.
  return lines;
}

std::vector<std::string> hash_lines(const Structure& hash) {
  std::map<PageId, std::string> targets;
  for (const LevelSketch& level : hash.levels) {
    for (const PageSketch& bucket : level.pages) {
      targets[bucket.id] = page_text(bucket) + ' ' + bucket_note(bucket);
    }
  }
  std::vector<std::string> lines{fmt::format("global depth {}", hash.depth)};
  std::map<PageId, std::string> first_entries;
  for (std::size_t entry = 0; entry < hash.directory.size(); ++entry) {
    const std::string bits = entry_bits(hash, entry);
    const PageId bucket = hash.directory[entry];
    const auto [first, is_new] = first_entries.emplace(bucket, bits);
    lines.push_back(bits + " -> " + (is_new ? targets[bucket] : "same as " + first->second));
  }
  return lines;
}

}  // namespace

std::vector<std::string> draw_as_text(const Structure& structure) {
  auto lines = is_hash(structure) ? hash_lines(structure) : tree_lines(structure);
  if (std::string note = cut_off_note(structure); !note.empty()) lines.push_back(std::move(note));
  return lines;
}

bool is_hash(const Structure& structure) {
  return structure.info.options.kind == client::IndexKind::kHash;
}

std::string cut_off_note(const Structure& structure) {
  const std::vector<LevelSketch>& levels = structure.levels;
  if (levels.empty()) return "";
  std::vector<std::string> cuts;
  if (is_hash(structure)) {
    if (lacks_directory_entries(structure)) {
      cuts.push_back(fmt::format("{} of 2^{} directory entries (see --width)",
                                 structure.directory.size(), structure.depth));
    }
  } else {
    if (levels.size() < structure.depth) {
      cuts.push_back(fmt::format("{} of {} levels (see --depth)", levels.size(), structure.depth));
    }
    if (levels.back().cut_off) cuts.emplace_back("the first nodes of a level (see --width)");
  }
  const auto hides_keys = [](const LevelSketch& level) {
    return std::ranges::any_of(level.pages, lacks_keys);
  };
  if (std::ranges::any_of(levels, hides_keys)) {
    cuts.emplace_back("the first keys of a page (see --keys)");
  }
  return cuts.empty() ? "" : fmt::format("cut off: showing {}", fmt::join(cuts, ", "));
}

std::string entry_bits(const Structure& structure, std::size_t entry) {
  return fmt::format("{:0{}b}", entry, structure.depth);
}

std::string bucket_note(const PageSketch& bucket) {
  std::string note = fmt::format("local depth {}", bucket.local_depth);
  if (bucket.overflow_pages > 0) note += fmt::format(", overflow pages {}", bucket.overflow_pages);
  return note;
}

std::string more_keys_note(const PageSketch& page) {
  return lacks_keys(page) ? fmt::format("... {} more", page.key_count - page.keys.size()) : "";
}

}  // namespace keyleaf::study

// The DOT form. Each page is a table, whose cells are the ports that edges leave from.
#include <fmt/format.h>

#include <set>
#include <utility>

#include "keyleaf/limits.h"
#include "study/escaping.h"
#include "study/picture.h"

namespace keyleaf::study {
namespace {

using client::LevelSketch;
using client::PageId;
using client::PageSketch;
using client::Structure;

constexpr std::string_view kRecordColour = "#e3f1e0";
constexpr std::string_view kGuideColour = "#e4ecf7";  // Of what only leads to records.

std::string name_of(PageId page) { return fmt::format("page{}", std::to_underlying(page)); }

// Graphviz reads backslash sequences such as \N even inside a table.
std::string cell(std::string_view text, std::string_view attributes = "") {
  return fmt::format("<td{}>{}</td>", attributes, replaced(markup_text(text), "\\", "\\\\"));
}

std::string key_cell(const client::Key& key) {
  const auto* bytes = std::get_if<std::string>(&key);
  if (!bytes || bytes->size() <= limits::kMaxDrawnKeyBytes) return cell(key_label(key));
  return cell(key_label(bytes->substr(0, limits::kMaxDrawnKeyBytes)) + "...");
}

// The keys, with a port for each child between them.
std::string page_cells(const PageSketch& page) {
  std::string cells;
  for (std::size_t slot = 0; slot <= page.keys.size(); ++slot) {
    if (slot < page.children.size()) cells += cell("", fmt::format(R"( port="c{}")", slot));
    if (slot < page.keys.size()) cells += key_cell(page.keys[slot]);
  }
  if (const std::string more = more_keys_note(page); !more.empty()) cells += cell(more);
  return cells.empty() ? cell("(empty)") : cells;
}

class Graph {
 public:
  explicit Graph(const Structure& structure) : structure_(structure) {
    for (const LevelSketch& level : structure.levels) {
      for (const PageSketch& page : level.pages) drawn_.insert(page.id);
    }
  }

  std::vector<std::string> draw() && {
    lines_.emplace_back("digraph index {");
    add(R"(graph [fontname="Helvetica", nodesep=0.45, splines=line, label="{}"];)",
        cut_off_note(structure_));
    add(R"(node [fontname="Helvetica", shape=plain];)");
    add("edge [arrowsize=0.7];");
    if (is_hash(structure_)) {
      draw_directory();
      for (const LevelSketch& level : structure_.levels) draw_buckets(level);
    } else {
      for (const LevelSketch& level : structure_.levels) draw_level(level);
    }
    lines_.emplace_back("}");
    return std::move(lines_);
  }

 private:
  template <typename... Arguments>
  void add(fmt::format_string<Arguments...> statement, Arguments&&... arguments) {
    lines_.push_back("  " + fmt::format(statement, std::forward<Arguments>(arguments)...));
  }

  void add_table(std::string_view name, std::string_view colour, std::string_view rows) {
    add(R"({} [label=<<table border="0" cellborder="1" cellspacing="0" cellpadding="5" )"
        R"(bgcolor="{}">{}</table>>];)",
        name, colour, rows);
  }

  void draw_level(const LevelSketch& level) {
    const bool classic = structure_.info.options.kind == client::IndexKind::kBTree;
    std::vector<std::string> row;
    for (const PageSketch& node : level.pages) {
      row.push_back(name_of(node.id));
      add_table(row.back(), classic || node.children.empty() ? kRecordColour : kGuideColour,
                "<tr>" + page_cells(node) + "</tr>");
      draw_links(node);
    }
    if (level.cut_off && !row.empty()) {
      row.push_back("after_" + row.back());
      add(R"({} [label="..."];)", row.back());
    }
    // Unseen edges keep a level's nodes side by side, in key order.
    if (row.size() > 1) add("{{ rank=same; {} [style=invis]; }}", fmt::join(row, " -> "));
  }

  void draw_links(const PageSketch& node) {
    const std::string name = name_of(node.id);
    for (std::size_t slot = 0; slot < node.children.size(); ++slot) {
      const PageId child = node.children[slot];
      if (drawn_.contains(child)) add("{}:c{}:s -> {}:n;", name, slot, name_of(child));
    }
    if (node.next == PageId::kNone) return;
    add(R"({} -> {} [dir=both, color="#2e7d32"];)", name,
        drawn_.contains(node.next) ? name_of(node.next) : "after_" + name);
  }

  void draw_directory() {
    add("rankdir=LR;");
    std::string rows = "<tr>" + cell(fmt::format("global depth {}", structure_.depth)) + "</tr>";
    for (std::size_t entry = 0; entry < structure_.directory.size(); ++entry) {
      const std::string port = fmt::format(R"( port="e{}")", entry);
      rows += "<tr>" + cell(entry_bits(structure_, entry), port) + "</tr>";
      add("directory:e{}:e -> {}:w;", entry, name_of(structure_.directory[entry]));
    }
    add_table("directory", kGuideColour, rows);
  }

  void draw_buckets(const LevelSketch& level) {
    for (const PageSketch& bucket : level.pages) {
      const std::string note = cell(bucket_note(bucket), R"( bgcolor="white")");
      add_table(name_of(bucket.id), kRecordColour, "<tr>" + note + page_cells(bucket) + "</tr>");
    }
  }

  const Structure& structure_;
  std::set<PageId> drawn_;
  std::vector<std::string> lines_;
};

}  // namespace

std::vector<std::string> draw_as_dot(const Structure& structure) { return Graph(structure).draw(); }

}  // namespace keyleaf::study

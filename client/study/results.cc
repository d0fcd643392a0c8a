#include "study/results.h"

#include <fmt/format.h>

#include <array>
#include <cctype>
#include <optional>
#include <utility>

#include "dataset/text.h"
#include "study/escaping.h"

namespace keyleaf::study {
namespace {

using client::HashStats;
using client::IndexStats;
using client::TreeStats;

constexpr std::array kPhaseNames{"insert", "search", "delete", "range"};

template <typename Stats, typename Number>
Cell cell_of(const std::optional<Stats>& stats, Number Stats::* counter) {
  if (!stats) return {};
  return std::common_type_t<Number, std::uint64_t>{(*stats).*counter};
}

Row detail_row(const Trial& trial, const Measurement& measured) {
  const IndexStats& stats = measured.stats;
  return {{"data", trial.data},
          {"kind", trial.kind},
          {"fields", std::uint64_t{stats.info.options.fields.value_or(0)}},
          {"node_bytes", std::uint64_t{trial.node_bytes}},
          {"order", std::uint64_t{stats.info.options.order.value_or(0)}},
          {"phase", kPhaseNames.at(std::to_underlying(measured.phase))},
          {"operations", measured.operations},
          {"hits", measured.hits},
          {"seconds", measured.elapsed.count()},
          {"reads", reads_of(stats)},
          {"writes", writes_of(stats)},
          {"splits", stats.splits},
          {"merges", stats.merges},
          {"borrows", cell_of(stats.tree, &TreeStats::borrows)},
          {"height", cell_of(stats.tree, &TreeStats::height)},
          {"global_depth", cell_of(stats.hash, &HashStats::global_depth)},
          {"directory_doublings", cell_of(stats.hash, &HashStats::directory_doublings)},
          {"num_buckets", cell_of(stats.hash, &HashStats::num_buckets)},
          {"load_factor", cell_of(stats.hash, &HashStats::load_factor)},
          {"fill_factor", stats.fill_factor},
          {"records", stats.info.records},
          {"pages", stats.pages},
          {"cache_hits", stats.cache_hits},
          {"cache_misses", stats.cache_misses}};
}

Row summary_row(const Trial& trial) {
  const auto milliseconds = [&trial](Phase phase) -> Cell {
    const Measurement* measured = trial.find(phase);
    if (!measured) return {};
    return std::chrono::duration<double, std::milli>(measured->elapsed).count();
  };
  // Ranges stay out of the totals, or a hash would seem to read less for having none.
  const auto total = [&trial](std::uint64_t (*counter)(const IndexStats&)) {
    std::uint64_t sum = 0;
    for (const Measurement& measured : trial.phases) {
      if (measured.phase != Phase::kRange) sum += counter(measured.stats);
    }
    return sum;
  };
  const IndexStats& full = trial.find(Phase::kInsert)->stats;
  return {{"DATA", trial.data},
          {"NODE", std::uint64_t{trial.node_bytes}},
          {"KIND", trial.kind},
          {"SPLITS", full.splits},
          {"MERGES", trial.find(Phase::kDelete)->stats.merges},
          {"DEPTH", depth_of(full)},
          {"FILL", full.fill_factor},
          {"FOUND", trial.find(Phase::kSearch)->hits},
          {"READS", total(reads_of)},
          {"WRITES", total(writes_of)},
          {"INSERT_MS", milliseconds(Phase::kInsert)},
          {"SEARCH_MS", milliseconds(Phase::kSearch)},
          {"DELETE_MS", milliseconds(Phase::kDelete)},
          {"RANGE_MS", milliseconds(Phase::kRange)}};
}

// Empty for an empty cell.
std::string cell_text(const Cell& cell, int decimals) {
  if (const auto* text = std::get_if<std::string>(&cell)) return dataset::escaped(*text);
  if (const auto* count = std::get_if<std::uint64_t>(&cell)) return std::to_string(*count);
  if (const auto* real = std::get_if<double>(&cell)) return fmt::format("{:.{}f}", *real, decimals);
  return "";
}

// Unless text starts with a letter, a spreadsheet may take it for a formula, a number or a date.
std::string csv_cell(const Cell& cell) {
  constexpr int kDecimals = 6;
  std::string text = cell_text(cell, kDecimals);
  if (!std::holds_alternative<std::string>(cell)) return text;
  if (std::isalpha(static_cast<unsigned char>(text[0])) == 0) text.insert(0, "'");
  if (text.find_first_of("\",; ") == std::string::npos) return text;
  return '"' + replaced(text, "\"", "\"\"") + '"';
}

template <typename Spell>
TextTable spell_out(std::span<const Row> rows, const Spell& spell) {
  TextTable table(1);
  if (rows.empty()) return table;
  for (const NamedCell& cell : rows.front()) table.front().emplace_back(cell.name);
  for (const Row& row : rows) {
    auto& texts = table.emplace_back();
    for (const NamedCell& cell : row) texts.push_back(spell(cell.value));
  }
  return table;
}

}  // namespace

std::uint64_t reads_of(const IndexStats& stats) {
  return stats.hash ? stats.hash->bucket_reads : stats.tree.value_or(TreeStats()).page_reads;
}

std::uint64_t writes_of(const IndexStats& stats) {
  return stats.hash ? stats.hash->bucket_writes : stats.tree.value_or(TreeStats()).page_writes;
}

std::uint64_t depth_of(const IndexStats& stats) {
  return stats.hash ? stats.hash->global_depth : stats.tree.value_or(TreeStats()).height;
}

std::vector<Row> detail_rows(std::span<const Trial> trials) {
  std::vector<Row> rows;
  for (const Trial& trial : trials) {
    for (const Measurement& measured : trial.phases) rows.push_back(detail_row(trial, measured));
  }
  return rows;
}

std::vector<Row> summary_rows(std::span<const Trial> trials) {
  std::vector<Row> rows;
  for (const Trial& trial : trials) rows.push_back(summary_row(trial));
  return rows;
}

TextTable as_text(std::span<const Row> rows) {
  return spell_out(rows, [](const Cell& cell) {
    return std::holds_alternative<std::monostate>(cell) ? "-" : cell_text(cell, 2);
  });
}

std::string as_csv(std::span<const Row> rows) {
  std::string csv;
  for (const auto& cells : spell_out(rows, csv_cell)) {
    csv += fmt::format("{}\n", fmt::join(cells, ","));
  }
  return csv;
}

}  // namespace keyleaf::study

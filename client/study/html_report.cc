#include "study/html_report.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string_view>
#include <vector>

#include "study/bar_chart.h"
#include "study/escaping.h"
#include "study/results.h"

namespace keyleaf::study {
namespace {

constexpr std::string_view kHead = R"(<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>Keyleaf experiment</title>
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff;
       max-width: 1320px; margin: 2em auto; padding: 0 1em; }
h2 { margin: 1.6em 0 0; padding-top: .8em; border-top: 1px solid #dde1e6; }
p { max-width: 60em; margin: .4em 0 1em; }
nav a { margin-right: 1em; white-space: nowrap; color: #0072b2; }
.charts { display: grid; grid-template-columns: repeat(auto-fill, minmax(340px, 1fr)); gap: 1em; }
svg { fill: currentColor; }
.table { overflow-x: auto; }
table { border-collapse: collapse; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: .15em .8em; text-align: right; white-space: nowrap; }
th:first-child, td:first-child { text-align: left; }
tr:nth-child(even) { background: #f3f5f8; }
</style>
<h1>Keyleaf experiment</h1>
<p>Each set of data went into a new index of each kind and node size: all its inserts, then all its
searches, then all its deletes, and then ranges where the kind has them. Reads and writes count the
pages or buckets touched, cached or not. Times are those of a single run as the client saw it, with
the network and the server's syncing.</p>
)";

constexpr std::string_view kTableNote =
    "SPLITS, DEPTH and FILL are those after the inserts, and MERGES those of the deletes. READS "
    "and WRITES add up all phases but the ranges.";

double microseconds(const Measurement& m) { return m.elapsed.count() * 1e6; }
double reads(const Measurement& m) { return static_cast<double>(reads_of(m.stats)); }
double writes(const Measurement& m) { return static_cast<double>(writes_of(m.stats)); }
double splits(const Measurement& m) { return static_cast<double>(m.stats.splits); }
double merges(const Measurement& m) { return static_cast<double>(m.stats.merges); }
double depth(const Measurement& m) { return static_cast<double>(depth_of(m.stats)); }
double fill(const Measurement& m) { return m.stats.fill_factor * 100; }

enum class Per : std::uint8_t { kPhase, kOperation };

// What one row of charts shows.
struct Figure {
  std::string_view heading;
  std::string_view axis;
  Phase phase;
  double (*quantity)(const Measurement&);
  Per per = Per::kPhase;
};

constexpr auto kFigures = std::to_array<Figure>({
    {"Splits", "splits during the inserts", Phase::kInsert, splits},
    {"Merges", "merges during the deletes", Phase::kDelete, merges},
    {"Depth", "a tree's height, a hash's global depth", Phase::kInsert, depth},
    {"Fill", "% of the room used after the inserts", Phase::kInsert, fill},
    {"Insert writes", "pages written per insert", Phase::kInsert, writes, Per::kOperation},
    {"Search reads", "pages read per search", Phase::kSearch, reads, Per::kOperation},
    {"Delete writes", "pages written per delete", Phase::kDelete, writes, Per::kOperation},
    {"Range reads", "pages read per range", Phase::kRange, reads, Per::kOperation},
    {"Insert time", "microseconds per insert", Phase::kInsert, microseconds, Per::kOperation},
    {"Search time", "microseconds per search", Phase::kSearch, microseconds, Per::kOperation},
    {"Delete time", "microseconds per delete", Phase::kDelete, microseconds, Per::kOperation},
    {"Range time", "microseconds per range", Phase::kRange, microseconds, Per::kOperation},
});

std::optional<double> value_of(const Figure& figure, const Trial& trial) {
  const Measurement* measured = trial.find(figure.phase);
  if (!measured || measured->operations == 0) return std::nullopt;
  const double quantity = figure.quantity(*measured);
  return figure.per == Per::kPhase ? quantity
                                   : quantity / static_cast<double>(measured->operations);
}

BarGroup group_for(const Trial& trial) {
  const Measurement& inserts = *trial.find(Phase::kInsert);
  return {.name = trial.data,
          .detail = fmt::format("{} fields, {} inserts",
                                inserts.stats.info.options.fields.value_or(0), inserts.operations)};
}

// A chart for each node size, with a group for each set of data and a bar for each kind.
std::vector<BarChart> charts_of(const Figure& figure, std::span<const Trial> trials) {
  std::vector<BarChart> charts;
  double largest = 0;
  for (const Trial& trial : trials) {
    const std::string title = fmt::format("Nodes of {} bytes", trial.node_bytes);
    auto chart = std::ranges::find(charts, title, &BarChart::title);
    if (chart == charts.end()) chart = charts.insert(chart, {title, std::string(figure.axis)});
    if (chart->groups.empty() || chart->groups.back().name != trial.data) {
      chart->groups.push_back(group_for(trial));
    }
    if (chart->groups.size() == 1) chart->series.push_back(trial.kind);
    const std::optional<double> value = value_of(figure, trial);
    chart->groups.back().values.push_back(value);
    largest = std::max(largest, value.value_or(0));
  }
  for (BarChart& chart : charts) chart.largest = largest;
  return charts;
}

std::string table_of(const TextTable& rows) {
  std::string html = "<div class=\"table\"><table>\n";
  for (const auto& row : rows) {
    const std::string_view tag = &row == &rows.front() ? "th" : "td";
    html += "<tr>";
    for (const std::string& cell : row)
      html += fmt::format("<{0}>{1}</{0}>", tag, markup_text(cell));
    html += "</tr>\n";
  }
  return html + "</table></div>\n";
}

}  // namespace

std::string html_report(std::span<const Trial> trials, const std::string& settings) {
  std::string links;
  std::string sections;
  const auto add_section = [&](std::string_view heading, const std::string& body) {
    const std::string id = replaced(heading, " ", "-");
    links += fmt::format("<a href=\"#{}\">{}</a>\n", id, heading);
    sections += fmt::format("<h2 id=\"{}\">{}</h2>\n{}", id, heading, body);
  };
  for (const Figure& figure : kFigures) {
    const auto applies = [&](const Trial& trial) { return value_of(figure, trial).has_value(); };
    if (std::ranges::none_of(trials, applies)) continue;
    std::string charts;
    for (const BarChart& chart : charts_of(figure, trials)) charts += as_svg(chart) + '\n';
    add_section(figure.heading, "<div class=\"charts\">\n" + charts + "</div>\n");
  }
  add_section("All trials",
              fmt::format("<p>{}</p>\n{}", kTableNote, table_of(as_text(summary_rows(trials)))));
  return fmt::format("{}<p>{}</p>\n<nav>\n{}</nav>\n{}</html>\n", kHead, markup_text(settings),
                     links, sections);
}

}  // namespace keyleaf::study

// Grouped horizontal bars as inline SVG. Lying down, they leave room for long names.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace keyleaf::study {

struct BarGroup {
  std::string name;
  std::string detail;                         // A second, smaller line.
  std::vector<std::optional<double>> values;  // One for each series; unset where it has none.
};

struct BarChart {
  std::string title;
  std::string axis;  // What the values measure, with their unit.
  std::vector<std::string> series;
  std::vector<BarGroup> groups;
  double largest = 0;  // The axis reaches at least this far. Charts that share it share a scale.
};

// The chart's texts may be any bytes.
std::string as_svg(const BarChart& chart);

}  // namespace keyleaf::study

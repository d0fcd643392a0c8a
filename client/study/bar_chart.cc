#include "study/bar_chart.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <string_view>

#include "study/escaping.h"

namespace keyleaf::study {
namespace {

// In pixels.
constexpr double kWidth = 420;
constexpr double kPlotLeft = 150;
constexpr double kPlotWidth = 225;
constexpr double kPlotTop = 50;
constexpr double kAxisHeight = 42;
constexpr double kBarHeight = 12;
constexpr double kLeastGroupHeight = 26;  // For its two lines of text.
constexpr double kGroupGap = 10;
constexpr double kLegendPitch = 70;

constexpr int kMostSteps = 4;
constexpr std::size_t kNameBytes = 22;
// They stay apart under the common kinds of colour blindness.
constexpr std::array kColours{"#0072b2", "#e69f00", "#009e73"};

// The least of 1, 2 or 5 times a power of ten that covers `largest` in kMostSteps.
double tick_step(double largest) {
  const double power = std::pow(10, std::floor(std::log10(largest / kMostSteps)));
  for (const double factor : {1, 2, 5}) {
    if (factor * power * kMostSteps >= largest) return factor * power;
  }
  return 10 * power;
}

std::string number_text(double value) {
  if (value >= 1e6) return fmt::format("{:.3g}M", value / 1e6);
  if (value >= 1e4) return fmt::format("{:.3g}k", value / 1e3);
  return value >= 100 ? fmt::format("{:.0f}", value) : fmt::format("{:.3g}", value);
}

// Keeps both ends, where file names tend to differ, and cuts between UTF-8 characters.
std::string shortened(const std::string& name) {
  if (name.size() <= kNameBytes) return name;
  const auto boundary_from = [&name](std::size_t at) {
    while (at < name.size() && (static_cast<unsigned char>(name[at]) & 0xC0U) == 0x80U) ++at;
    return at;
  };
  return name.substr(0, boundary_from(kNameBytes / 3)) + "…" +
         name.substr(boundary_from(name.size() - kNameBytes * 2 / 3 + 1));
}

std::string text_at(double x, double y, std::string_view anchor, int size, std::string_view text) {
  return fmt::format(R"(<text x="{:.1f}" y="{:.1f}" text-anchor="{}" font-size="{}">{}</text>)", x,
                     y, anchor, size, markup_text(text));
}

std::string bar_at(double x, double y, double length, std::size_t series) {
  return fmt::format(R"(<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{}" fill="{}"/>)", x, y,
                     length, kBarHeight - 1, kColours.at(series % kColours.size()));
}

class Plot {
 public:
  explicit Plot(const BarChart& chart)
      : chart_(chart),
        step_(chart.largest > 0 ? tick_step(chart.largest) : 1),
        steps_(std::max(1, static_cast<int>(std::ceil(chart.largest / step_)))),
        bars_height_(kBarHeight * static_cast<double>(chart.series.size())),
        pitch_(std::max(bars_height_, kLeastGroupHeight) + kGroupGap),
        bottom_(kPlotTop + pitch_ * static_cast<double>(chart.groups.size())) {}

  std::string svg() const {
    std::string body = heading() + axis();
    double middle = kPlotTop + pitch_ / 2;
    for (const BarGroup& group : chart_.groups) {
      body += bars(group, middle);
      middle += pitch_;
    }
    return fmt::format(R"(<svg viewBox="0 0 {} {}" role="img" aria-label="{}: {}">{}</svg>)",
                       kWidth, bottom_ + kAxisHeight, markup_text(chart_.title),
                       markup_text(chart_.axis), body);
  }

 private:
  double length_of(double value) const { return kPlotWidth * value / (step_ * steps_); }

  std::string heading() const {
    std::string svg = text_at(kPlotLeft, 18, "start", 14, chart_.title);
    for (std::size_t series = 0; series < chart_.series.size(); ++series) {
      const double x = kPlotLeft + kLegendPitch * static_cast<double>(series);
      svg += bar_at(x, 30, kBarHeight - 1, series);
      svg += text_at(x + 15, 40, "start", 12, chart_.series[series]);
    }
    return svg;
  }

  std::string axis() const {
    std::string svg;
    for (int tick = 0; tick <= steps_; ++tick) {
      const double x = kPlotLeft + length_of(tick * step_);
      svg += fmt::format(R"(<path d="M{:.1f} {}V{}" stroke="#dde1e6"/>)", x, kPlotTop, bottom_);
      svg += text_at(x, bottom_ + 14, "middle", 11, number_text(tick * step_));
    }
    return svg + text_at(kPlotLeft + kPlotWidth / 2, bottom_ + 32, "middle", 12, chart_.axis);
  }

  std::string bars(const BarGroup& group, double middle) const {
    std::string svg = "\n<g><title>" + markup_text(group.name) + "</title>";
    svg += text_at(kPlotLeft - 8, middle - 1, "end", 12, shortened(group.name));
    svg += text_at(kPlotLeft - 8, middle + 11, "end", 10, group.detail);
    double top = middle - bars_height_ / 2;
    for (std::size_t series = 0; series < group.values.size(); ++series) {
      const std::optional<double>& value = group.values[series];
      const double length = length_of(value.value_or(0));
      if (value) svg += bar_at(kPlotLeft, top, length, series);
      svg += text_at(kPlotLeft + length + 4, top + 9, "start", 10,
                     value ? number_text(*value) : "n/a");
      top += kBarHeight;
    }
    return svg + "</g>";
  }

  const BarChart& chart_;
  double step_;
  int steps_;
  double bars_height_;
  double pitch_;
  double bottom_;
};

}  // namespace

std::string as_svg(const BarChart& chart) { return Plot(chart).svg(); }

}  // namespace keyleaf::study

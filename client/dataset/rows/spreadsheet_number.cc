#include "dataset/rows/spreadsheet_number.h"

#include <algorithm>
#include <string>

#include "dataset/text.h"

namespace keyleaf::dataset {
namespace {

constexpr auto kNone = std::string_view::npos;
constexpr std::string_view kNotAnInteger = "is not an integer";
// From this many digits on, a spreadsheet rounds a number to save it with an exponent.
constexpr std::size_t kRoundedDigits = 12;

using Cause = std::string_view;

bool all_digits(std::string_view text) { return std::ranges::all_of(text, is_digit); }

// Replaces typographic spaces, apostrophes and minus signs by ASCII ones.
std::string in_ascii(std::string_view cell) {
  using Swap = std::pair<std::string_view, char>;
  std::string text(cell);
  for (const auto& [from, to] :
       {Swap{"\u00A0", ' '}, Swap{"\u202F", ' '}, Swap{"\u2019", '\''}, Swap{"\u2212", '-'}}) {
    for (std::size_t at = 0; (at = text.find(from, at)) != kNone;) {
      text.replace(at, from.size(), 1, to);
    }
  }
  return text;
}

// The digits of 1234, or of 1,234 with any one separator between groups of three.
std::optional<std::string> ungrouped(std::string_view whole) {
  const std::size_t first = whole.find_first_of(".,' ");
  std::string digits(whole.substr(0, first));
  if (first != kNone && (first > 3 || whole[0] == '0')) return std::nullopt;
  if (digits.empty()) return std::nullopt;
  for (std::size_t at = first; at < whole.size(); at += 4) {
    if (whole[at] != whole[first] || whole.size() - at < 4) return std::nullopt;
    digits += whole.substr(at + 1, 3);
  }
  if (!all_digits(digits)) return std::nullopt;
  return digits;
}

// Where the fraction starts, or kNone. A mark that repeats can only be grouping digits.
std::expected<std::size_t, Cause> find_decimal_mark(std::string_view number, bool has_exponent,
                                                    std::optional<char> given) {
  if (given) return number.find(*given);
  const std::size_t last = number.find_last_of(".,");
  if (last == kNone || number.find(number[last]) != last) return kNone;
  if (!has_exponent && ungrouped(number)) {
    return std::unexpected(
        "has either a fraction or a thousands separator (say which with --decimal-mark . or "
        "--decimal-mark ,)");
  }
  return last;
}

// The digits of `digits` times ten to the `power`, if that is a whole number.
std::expected<std::string, Cause> scaled(std::string digits, std::int64_t power) {
  digits.erase(0, digits.find_first_not_of('0'));
  if (digits.empty()) return "0";
  for (; power < 0 && digits.ends_with('0'); ++power) digits.pop_back();
  if (power < 0) return std::unexpected(kNotAnInteger);
  if (power > 0 && digits.size() + static_cast<std::size_t>(power) >= kRoundedDigits) {
    return std::unexpected(
        "may have lost its last digits in a spreadsheet (format the column as text, and save it "
        "again)");
  }
  return digits.append(static_cast<std::size_t>(power), '0');
}

std::expected<std::string, Cause> digits_of(std::string_view number,
                                            std::optional<char> decimal_mark) {
  const std::size_t e = number.find_first_of("eE");
  const auto exponent = parse_exactly<std::int16_t>(e == kNone ? "0" : number.substr(e + 1));
  number = number.substr(0, e);
  const auto mark = find_decimal_mark(number, e != kNone, decimal_mark);
  if (!mark) return std::unexpected(mark.error());
  const std::string_view fraction = *mark == kNone ? "" : number.substr(*mark + 1);
  const auto whole = ungrouped(number.substr(0, *mark));
  if (!exponent || !whole || !all_digits(fraction)) return std::unexpected(kNotAnInteger);
  return scaled(*whole + std::string(fraction), *exponent - std::ssize(fraction));
}

}  // namespace

std::string_view bare_cell(std::string_view cell) {
  cell = trimmed(cell);
  if (cell.starts_with('\'')) return trimmed(cell.substr(1));
  if (cell.size() >= 3 && cell.starts_with("=\"") && cell.ends_with('"')) {
    return trimmed(cell.substr(2, cell.size() - 3));
  }
  return cell;
}

Result<std::int64_t> parse_spreadsheet_integer(std::string_view cell,
                                               std::optional<char> decimal_mark) {
  const auto refuse = [cell](Cause cause) {
    return bad_input(cited(cell) + " " + std::string(cause));
  };
  constexpr std::size_t kLongestNumber = 100;
  const std::string_view bare = bare_cell(cell);
  if (bare.size() > kLongestNumber) return refuse(kNotAnInteger);

  const std::string text = in_ascii(bare);
  const std::size_t sign = text.starts_with('-') || text.starts_with('+') ? 1 : 0;
  const auto digits = digits_of(std::string_view(text).substr(sign), decimal_mark);
  if (!digits) return refuse(digits.error());
  const auto number = parse_exactly<std::int64_t>(text.substr(0, sign) + *digits);
  if (!number) return refuse("does not fit in 64 bits");
  return *number;
}

}  // namespace keyleaf::dataset

#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace keyleaf::cli {

// A key that is a number. Some readers of JSON round those beyond 2^53.
struct NumericKey {
  std::variant<std::int64_t, double> number;
};

struct Member {
  std::string_view name;
  std::variant<bool, std::int64_t, std::uint64_t, double, std::string, std::vector<std::int32_t>,
               std::vector<std::string>, NumericKey>
      value;
};

// A flat object, with its members in order.
using Object = std::vector<Member>;

struct JsonStyle {
  bool ascii_only = false;
  bool string_keys = false;  // Puts each NumericKey in quotes.
};

bool is_json(std::string_view text);

// On one line. A string that is not UTF-8 goes in Base64, under its name plus "_base64".
std::string to_json(const Object& object, const JsonStyle& style);

}  // namespace keyleaf::cli

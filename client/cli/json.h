#pragma once

#include <cstdint>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace keyleaf::cli {

struct Member {
  std::string_view name;
  std::variant<bool, std::int64_t, std::uint64_t, double, std::string, std::vector<std::int32_t>,
               std::vector<std::string>>
      value;
};

// A flat object, with its members in order.
using Object = std::vector<Member>;

// On one line. A string that is not UTF-8 goes in Base64, under its name plus "_base64".
std::string to_json(const Object& object, bool ascii_only);

}  // namespace keyleaf::cli

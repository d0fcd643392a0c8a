#include "index/secondary/path.h"

#include <simdjson.h>

#include <algorithm>

#include "index/keys.h"
#include "keyleaf/limits.h"
#include "storage/fault.h"

namespace keyleaf::index {

MemberPath parse_path(std::string_view text) {
  const auto require = [text](bool condition, std::string_view reason) {
    if (!condition) fail(ErrorCode::kInvalidArgument, "{} is not a path: {}", quote(text), reason);
  };
  require(text.size() <= limits::kMaxPathBytes,
          fmt::format("it is over the limit of {} bytes", limits::kMaxPathBytes));
  require(simdjson::validate_utf8(text), "it is not UTF-8");
  require(!text.starts_with("$."), R"(leave out the "$.", as in address.city)");

  MemberPath path(1);
  for (std::size_t at = 0; at < text.size(); ++at) {
    if (text[at] == '.') {
      path.emplace_back();
      continue;
    }
    if (text[at] == '\\') {
      ++at;
      require(at < text.size() && std::string_view(".\\$").contains(text[at]),
              "a backslash goes only before a dot, a backslash or a $");
    }
    path.back() += text[at];
  }
  require(std::ranges::none_of(path, &std::string::empty),
          "give names with dots between them, as in address.city");
  return path;
}

}  // namespace keyleaf::index

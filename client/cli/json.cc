#include "cli/json.h"

#include <absl/strings/escaping.h>
#include <nlohmann/json.hpp>

#include "dataset/text.h"

namespace keyleaf::cli {

std::string to_json(const Object& object, bool ascii_only) {
  using Json = nlohmann::ordered_json;
  Json json = Json::object();
  for (const Member& member : object) {
    const std::string name(member.name);
    const auto* bytes = std::get_if<std::string>(&member.value);
    if (bytes && !dataset::is_utf8(*bytes)) {
      json[name + "_base64"] = absl::Base64Escape(*bytes);
    } else {
      std::visit([&](const auto& value) { json[name] = value; }, member.value);
    }
  }
  return json.dump(-1, ' ', ascii_only, Json::error_handler_t::replace);
}

}  // namespace keyleaf::cli

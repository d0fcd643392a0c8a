#include "cli/json.h"

#include <absl/strings/escaping.h>
#include <nlohmann/json.hpp>

#include "dataset/text.h"

namespace keyleaf::cli {

namespace {

using Json = nlohmann::ordered_json;

Json json_of(const auto& value, const JsonStyle& /*style*/) { return value; }

Json json_of(const NumericKey& key, const JsonStyle& style) {
  const Json number = std::visit([](auto held) { return Json(held); }, key.number);
  return style.string_keys ? Json(number.dump()) : number;
}

}  // namespace

bool is_json(std::string_view text) { return Json::accept(text); }

std::string to_json(const Object& object, const JsonStyle& style) {
  Json json = Json::object();
  for (const Member& member : object) {
    const std::string name(member.name);
    const auto* bytes = std::get_if<std::string>(&member.value);
    if (bytes && !dataset::is_utf8(*bytes)) {
      json[name + "_base64"] = absl::Base64Escape(*bytes);
    } else {
      std::visit([&](const auto& value) { json[name] = json_of(value, style); }, member.value);
    }
  }
  return json.dump(-1, ' ', style.ascii_only, Json::error_handler_t::replace);
}

}  // namespace keyleaf::cli

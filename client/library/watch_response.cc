#include "watch_response.h"

#include <string>
#include <variant>

#include "field_reader.h"
#include "keyleaf/limits.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

static_assert(wire::same(EventKind::kInsert, v1::EVENT_KIND_INSERT));
static_assert(wire::same(EventKind::kDrop, v1::EVENT_KIND_DROP));

// A large string is not reused, or in time every slot would keep one.
void refill(auto& key_or_value, std::string_view bytes) {
  auto* text = std::get_if<std::string>(&key_or_value);
  if (text != nullptr && text->capacity() <= limits::kKiB) {
    text->assign(bytes);
  } else {
    key_or_value.template emplace<std::string>(bytes);
  }
}

std::int64_t unzigzag(std::uint64_t number) {
  return static_cast<std::int64_t>((number >> 1U) ^ -(number & 1U));
}

bool read_plain_key(std::string_view message, Key& key) {
  FieldReader field(message);
  if (!field.next() || !field.is_done()) return false;
  if (field.is_number(v1::Key::kIntegerFieldNumber)) {
    key = unzigzag(field.number());
    return true;
  }
  refill(key, field.bytes());
  return field.is_bytes(v1::Key::kDataFieldNumber);
}

bool read_plain_value(std::string_view message, std::optional<Value>& value) {
  FieldReader field(message);
  if (!field.next() || !field.is_done() || !field.is_bytes(v1::Value::kDataFieldNumber))
    return false;
  refill(value ? *value : value.emplace(), field.bytes());
  return true;
}

EventKind event_kind_of(std::uint64_t number) {
  return wire::known_up_to(EventKind::kDrop, static_cast<int>(number));
}

// False unless it has a key, perhaps a value of bytes, and nothing else but its revision and kind.
bool read_plain_event(std::string_view message, WatchEvent& event) {
  event.revision = Revision::kNone;
  event.kind = EventKind::kUnknown;
  bool has_key = false;
  bool has_value = false;
  FieldReader field(message);
  while (field.next()) {
    if (field.is_number(v1::Event::kRevisionFieldNumber)) {
      event.revision = Revision{field.number()};
    } else if (field.is_number(v1::Event::kKindFieldNumber)) {
      event.kind = event_kind_of(field.number());
    } else if (field.is_bytes(v1::Event::kKeyFieldNumber) &&
               read_plain_key(field.bytes(), event.key)) {
      has_key = true;
    } else if (field.is_bytes(v1::Event::kValueFieldNumber) &&
               read_plain_value(field.bytes(), event.value)) {
      has_value = true;
    } else {
      return false;
    }
  }
  if (!has_value) event.value.reset();
  event.previous.reset();
  event.range.start.reset();
  event.range.end.reset();
  event.range.prefix.reset();
  return has_key && field.is_done();
}

bool read_any_event(std::string_view message, WatchEvent& event) {
  v1::Event sent;
  if (!sent.ParseFromArray(message.data(), static_cast<int>(message.size()))) return false;
  event = {Revision{sent.revision()}, wire::known_up_to(EventKind::kDrop, sent.kind())};
  if (sent.has_key()) event.key = wire::key_of(sent.key());
  if (sent.has_value()) event.value = wire::value_of(sent.value());
  if (sent.has_previous()) event.previous = wire::value_of(sent.previous());
  const v1::KeyRange& range = sent.range();
  if (range.has_start()) event.range.start = wire::key_of(range.start());
  if (range.has_end()) event.range.end = wire::key_of(range.end());
  if (range.has_prefix()) event.range.prefix = range.prefix();
  return true;
}

}  // namespace

bool WatchResponse::parse(std::string_view bytes) {
  count_ = 0;
  revision_ = Revision::kNone;
  initial_ = false;
  FieldReader field(bytes);
  while (field.next()) {
    if (field.is_bytes(v1::WatchResponse::kEventsFieldNumber)) {
      if (!add_event(field.bytes())) return false;
    } else if (field.is_number(v1::WatchResponse::kRevisionFieldNumber)) {
      revision_ = Revision{field.number()};
    } else if (field.is_number(v1::WatchResponse::kInitialFieldNumber)) {
      initial_ = field.number() != 0;
    }
  }
  return field.is_done();
}

bool WatchResponse::add_event(std::string_view bytes) {
  if (count_ == slots_.size()) slots_.emplace_back();
  WatchEvent& event = slots_[count_++];
  return read_plain_event(bytes, event) || read_any_event(bytes, event);
}

}  // namespace keyleaf::client

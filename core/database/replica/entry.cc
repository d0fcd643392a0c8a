#include "database/replica/entry.h"

#include "database/catalogue/definition.h"
#include "storage/checksum.h"
#include "storage/ids.h"

namespace keyleaf::database {

void encode(Encoder& out, const SharedEntry& entry) {
  out.fixed(static_cast<std::uint8_t>(kFormatVersion));
  out.varint(number(entry.member));
  out.fixed(static_cast<std::uint8_t>(entry.body.index()));
  if (const auto* const opening = std::get_if<Opening>(&entry.body)) {
    out.fixed(opening->nonce);
    out.rest(opening->announcement);
    return;
  }
  const auto& parcel = std::get<Parcel>(entry.body);
  out.varint(number(parcel.session));
  out.varint(parcel.number);
  encode_time(out, parcel.time.value_or(WallTime()).time_since_epoch());
  out.rest(parcel.items);
}

SharedEntry decode_entry(std::string_view bytes) {
  Decoder in(bytes, "an entry of the shared log");
  const auto version = in.fixed<std::uint8_t>();
  if (version > kFormatVersion) {
    fail(
        ErrorCode::kFailedPrecondition,
        "the shared log has format version {}, and this build reads up to {} (use a newer Keyleaf)",
        version, kFormatVersion);
  }
  const MemberId member{in.varint()};
  if (!in.flag()) return {member, Opening{in.fixed<std::uint64_t>(), in.rest()}};
  Parcel parcel{LogPosition{in.varint()}, in.varint()};
  if (version > 1) parcel.time = WallTime(decode_time(in));
  parcel.items = in.rest();
  return {member, parcel};
}

std::uint64_t extend_history(std::uint64_t history, std::string_view entry) {
  return entry.starts_with('\1') ? history : checksum(entry, history);
}

void encode(Encoder& out, const Item& item) {
  out.fixed(item.kind);
  out.varint(item.sequence);
  out.varint(item.id.client);
  if (item.id.client != 0) {
    out.varint(item.id.number);
    out.varint(item.id.answered_below);
  }
  out.string(item.payload);
}

Item decode_item(Decoder& in) {
  Item item{in.choice(ItemKind::kDismiss), in.varint(), {in.varint()}};
  if (item.id.client != 0) {
    item.id.number = in.varint();
    item.id.answered_below = in.varint();
  }
  item.payload = in.string();
  return item;
}

}  // namespace keyleaf::database

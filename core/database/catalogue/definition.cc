#include "database/catalogue/definition.h"

#include <limits>

#include "index/layout.h"

namespace keyleaf::database {
namespace {

// The options are a list of (tag, number) pairs ending in tag 0, so that later ones can be added.
enum class Tag : std::uint8_t {
  kEnd,
  kKind,
  kKeyType,
  kFields,
  kOrder,
  kHashFunction,
  kDuplicates,
  kStorage,
  kLazyDelete,
  kField,  // The base's name follows the number.
  kPath,   // Its number is 0. The base's name and the path follow.
  kUnique,
};

void encode(Encoder& out, Tag tag, std::uint64_t value) {
  out.fixed(tag);
  out.varint(value);
}

template <typename T>
T decode_up_to(Decoder& in, T last) {
  const std::uint64_t value = in.varint();
  in.require(value <= static_cast<std::uint64_t>(last));
  return static_cast<T>(value);
}

IndexOptions decode_options(Decoder& in) {
  constexpr auto kAny = std::numeric_limits<std::uint32_t>::max();
  IndexOptions options;
  while (true) {
    switch (in.choice(Tag::kUnique)) {
      case Tag::kEnd: return options;
      case Tag::kKind: options.kind = decode_up_to(in, IndexKind::kBTree); break;
      case Tag::kKeyType: options.key_type = decode_up_to(in, KeyType::kFloat); break;
      case Tag::kFields: options.fields = decode_up_to(in, kAny); break;
      case Tag::kOrder: options.order = decode_up_to(in, kAny); break;
      case Tag::kHashFunction:
        options.hash_function = decode_up_to(in, HashFunction::kLowBits);
        break;
      case Tag::kDuplicates: options.duplicates = decode_up_to(in, true); break;
      case Tag::kStorage: options.storage = decode_up_to(in, Storage::kHeap); break;
      case Tag::kLazyDelete: options.lazy_delete = decode_up_to(in, true); break;
      case Tag::kField:
        options.field = decode_up_to(in, kAny);
        options.on = in.string();
        break;
      case Tag::kPath:
        in.require(in.varint() == 0);
        options.on = in.string();
        options.path = in.string();
        break;
      case Tag::kUnique: options.unique = decode_up_to(in, true); break;
    }
  }
}

}  // namespace

void encode(Encoder& out, const Definition& definition) {
  const IndexOptions& options = definition.options;
  out.string(definition.name);
  out.fixed(definition.hash_seed);
  encode(out, Tag::kKind, number(options.kind));
  encode(out, Tag::kKeyType, number(options.key_type));
  if (options.fields) encode(out, Tag::kFields, *options.fields);
  if (options.order) encode(out, Tag::kOrder, *options.order);
  if (options.hash_function) encode(out, Tag::kHashFunction, number(*options.hash_function));
  if (options.duplicates) encode(out, Tag::kDuplicates, 1);
  if (options.storage != Storage::kInline) encode(out, Tag::kStorage, number(options.storage));
  if (options.lazy_delete) encode(out, Tag::kLazyDelete, 1);
  if (options.on) {
    encode(out, options.path ? Tag::kPath : Tag::kField, options.field.value_or(0));
    out.string(*options.on);
    if (options.path) out.string(*options.path);
  }
  if (options.unique) encode(out, Tag::kUnique, 1);
  out.fixed(Tag::kEnd);
}

Definition decode_definition(Decoder& in) {
  Definition definition;
  definition.name = in.string();
  definition.hash_seed = in.fixed<std::uint64_t>();
  definition.options = decode_options(in);
  const auto resolved = capture([&] { return index::resolve(definition.options); });
  in.require(resolved && *resolved == definition.options);
  return definition;
}

void encode(Encoder& out, Key key) {
  if (key.type() == KeyType::kInteger) {
    out.fixed(key.integer());
  } else {
    out.string(key.bytes());
  }
}

Key decode_key(Decoder& in, KeyType type) {
  return type == KeyType::kInteger ? Key(in.fixed<std::int64_t>()) : Key(in.string());
}

void encode_typed(Encoder& out, Key key) {
  out.fixed(key.type());
  encode(out, key);
}

Key decode_typed_key(Decoder& in) { return decode_key(in, in.choice(KeyType::kBytes)); }

void encode(Encoder& out, const KeyRange& range) {
  const auto prefix = range.prefix ? std::optional(Key(*range.prefix)) : std::nullopt;
  for (const std::optional<Key>& key : {range.start, range.end, prefix}) {
    out.fixed(static_cast<std::uint8_t>(key.has_value()));
    if (key) encode_typed(out, *key);
  }
}

KeyRange decode_range(Decoder& in) {
  const auto next = [&] { return in.flag() ? std::optional(decode_typed_key(in)) : std::nullopt; };
  KeyRange range{next(), next()};
  if (const auto prefix = next()) range.prefix = prefix->bytes();
  return range;
}

void encode_time(Encoder& out, std::chrono::milliseconds time) {
  out.varint(static_cast<std::uint64_t>(time.count()));
}

std::chrono::milliseconds decode_time(Decoder& in) {
  const std::uint64_t count = in.varint();
  in.require(count < std::uint64_t{1} << 60U);
  return std::chrono::milliseconds(count);
}

}  // namespace keyleaf::database

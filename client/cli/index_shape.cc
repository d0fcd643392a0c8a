#include "cli/index_shape.h"

#include <fmt/core.h>

#include <algorithm>
#include <array>

#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

using client::ErrorCode;
using client::HashFunction;
using client::IndexKind;
using client::IndexOptions;
using client::KeyType;
using client::Storage;

template <typename Enum>
struct Word {
  std::string_view text;
  Enum meaning;
};

constexpr std::array kKinds{Word{"bplus", IndexKind::kBPlus}, Word{"hash", IndexKind::kHash},
                            Word{"btree", IndexKind::kBTree}};
constexpr std::array kKeyTypes{Word{"int", KeyType::kInteger}, Word{"bytes", KeyType::kBytes},
                               Word{"float", KeyType::kFloat}};
constexpr std::array kHashFunctions{Word{"mix", HashFunction::kMix},
                                    Word{"low-bits", HashFunction::kLowBits}};
constexpr std::array kStorages{Word{"inline", Storage::kInline}, Word{"heap", Storage::kHeap}};

std::vector<std::string_view> texts_of(const auto& words) {
  std::vector<std::string_view> texts(words.size());
  std::ranges::transform(words, texts.begin(), [](const auto& word) { return word.text; });
  return texts;
}

template <typename Enum, std::size_t kCount>
std::optional<Enum> meaning_of(const std::array<Word<Enum>, kCount>& words,
                               const std::optional<std::string>& text) {
  for (const auto& word : words) {
    if (word.text == text) return word.meaning;
  }
  return std::nullopt;
}

std::string text_of(const auto& words, auto meaning) {
  for (const auto& word : words) {
    if (word.meaning == meaning) return std::string(word.text);
  }
  return "unknown";
}

// The order that `wanted` would give an index like `actual`.
std::optional<std::uint32_t> order_of(const IndexOptions& wanted, const IndexOptions& actual) {
  if (!wanted.node_bytes || !actual.fields) return wanted.order;
  const std::uint32_t order = *wanted.node_bytes / (4 + 4 * *actual.fields);
  if (actual.kind != IndexKind::kBTree) return std::max(limits::kMinOrder, order);
  return std::max(limits::kMinOrder + 1, order - order % 2);
}

// Reads "with --kind bplus, but --kind hash is needed". Empty if there is no conflict.
template <typename Setting>
std::string difference(std::string_view option, const std::optional<Setting>& actual,
                       const std::optional<Setting>& wanted) {
  if (!wanted || wanted == actual) return "";
  const auto spelled = [option](Setting setting) {
    if constexpr (std::is_enum_v<Setting>) {
      return fmt::format("{} {}", option, word_for(setting));
    } else {
      return fmt::format("{} {}", option, setting);
    }
  };
  return fmt::format("{}, but {} is needed",
                     actual ? "with " + spelled(*actual) : fmt::format("without {}", option),
                     spelled(*wanted));
}

std::string difference(std::string_view flag, bool actual, bool wanted) {
  return wanted && !actual ? fmt::format("without {0}, but {0} is needed", flag) : "";
}

Result<> check_shape(const client::IndexInfo& index, const IndexOptions& wanted) {
  const IndexOptions& actual = index.options;
  for (const std::string& conflict :
       {difference("--kind", actual.kind, wanted.kind),
        difference("--key", actual.key_type, wanted.key_type),
        difference("--fields", actual.fields, wanted.fields),
        difference("--order", actual.order, wanted.order),
        difference("--order", actual.order, order_of(wanted, actual)),
        difference("--hash-function", actual.hash_function, wanted.hash_function),
        difference("--duplicates", actual.duplicates, wanted.duplicates),
        difference("--storage", std::optional(actual.storage.value_or(Storage::kInline)),
                   wanted.storage),
        difference("--lazy-delete", actual.lazy_delete, wanted.lazy_delete)}) {
    if (conflict.empty()) continue;
    return bad_input(fmt::format("index {} exists {} (name a new one with --index, or drop it)",
                                 dataset::cited(index.name), conflict));
  }
  return {};
}

}  // namespace

std::vector<Parameter> with_shape_parameters(std::vector<Parameter> parameters) {
  constexpr std::uint32_t kMost = std::numeric_limits<std::uint32_t>::max();
  parameters.insert(
      parameters.end(),
      {{.name = "--kind",
        .placeholder = "KIND",
        .help = "bplus (default), btree (records in every node) or hash (no ranges)",
        .choices = texts_of(kKinds)},
       {.name = "--key",
        .placeholder = "TYPE",
        .help = "int (default) or bytes. With --path: bytes (default), int or float",
        .choices = texts_of(kKeyTypes)},
       {.name = "--fields",
        .placeholder = "N",
        .help = "Values are records of N 32-bit integers, the first being the key",
        .bounds = Bounds{1, limits::kMaxFields}},
       {.name = "--order",
        .placeholder = "M",
        .help = "At most M-1 keys a node, or M records a bucket (default: fill by bytes)",
        .bounds = Bounds{limits::kMinOrder, kMost}},
       {.name = "--node-bytes",
        .placeholder = "B",
        .help = "For records, sets the order to B / (4 + 4N), and at least 3 (btree: even)",
        .bounds = Bounds{limits::kMinNodeBytes, kMost}},
       {.name = "--hash-function",
        .placeholder = "NAME",
        .help = "mix (default), or low-bits for the integer key's own",
        .choices = texts_of(kHashFunctions)},
       {"--duplicates", "", "For bplus: a key may hold many values, kept in insertion order"},
       {.name = "--storage",
        .placeholder = "PLACE",
        .help = "For bplus: values go inline (default), in the leaves, or in a heap",
        .choices = texts_of(kStorages)},
       {"--lazy-delete", "", "For trees: deletes do not rebalance until `keyleaf compact`"},
       {"--on", "INDEX", "With --path or --field: makes a read-only secondary index over this one"},
       {"--path", "PATH",
        "With --on: the member of its JSON values, such as address.city, that gives the keys"},
       {"--unique", "", "With --on: refuse a write to that index that would repeat a key here"},
       {.name = "--field",
        .placeholder = "K",
        .help = "With --on: the field, from 1, whose values are the keys",
        .bounds = Bounds{1, limits::kMaxFields}}});
  return parameters;
}

IndexOptions read_shape(const Arguments& arguments) {
  const auto count = [&](std::string_view name) -> std::optional<std::uint32_t> {
    if (!arguments.has(name)) return std::nullopt;
    return static_cast<std::uint32_t>(*arguments.number(name));
  };
  return {.kind = meaning_of(kKinds, arguments.text("--kind")),
          .key_type = meaning_of(kKeyTypes, arguments.text("--key")),
          .fields = count("--fields"),
          .order = count("--order"),
          .node_bytes = count("--node-bytes"),
          .hash_function = meaning_of(kHashFunctions, arguments.text("--hash-function")),
          .duplicates = arguments.has("--duplicates"),
          .storage = meaning_of(kStorages, arguments.text("--storage")),
          .lazy_delete = arguments.has("--lazy-delete"),
          .on = arguments.text("--on"),
          .field = count("--field"),
          .path = arguments.text("--path"),
          .unique = arguments.has("--unique")};
}

std::string word_for(IndexKind kind) { return text_of(kKinds, kind); }
std::string word_for(KeyType type) { return text_of(kKeyTypes, type); }
std::string word_for(HashFunction function) { return text_of(kHashFunctions, function); }
std::string word_for(Storage storage) { return text_of(kStorages, storage); }

std::optional<IndexKind> kind_named(const std::string& word) { return meaning_of(kKinds, word); }

Result<> ensure_index(const Invocation& call, const IndexOptions& wanted) {
  if (wanted.on || wanted.field || wanted.path || wanted.unique) {
    return bad_input(
        "--on, --field, --path and --unique make a secondary index, which takes no writes (make it "
        "with `create`, and write to its base)");
  }
  auto index = call.client.get_index(call.index);
  if (index ? index->unborn : index.error().code == ErrorCode::kNotFound) {
    index = call.client.create_index(call.index, wanted);
    if (index) return {};
    // Another client may have created it in between.
    if (index.error().code == ErrorCode::kAlreadyExists) index = call.client.get_index(call.index);
  }
  if (!index) return std::unexpected(index.error());
  return check_shape(*index, wanted);
}

}  // namespace keyleaf::cli

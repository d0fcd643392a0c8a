#include "database/apply/command.h"

namespace keyleaf::database {
namespace {

// A payload's first byte.
enum class Kind : std::uint8_t {
  kBatch,
  kCreateIndex,
  kDropIndex,
  kDeleteRange,
  kBeginLoad,
  kAppendToLoad,
  kCommitLoad,
  kBatchWithValues,  // Only in a shared log.
};

// An operation's first byte is its action and these flags. A zero ends a section.
constexpr unsigned kActionMask = 0x0F;
constexpr unsigned kByteKey = 0x10;
constexpr unsigned kValueIsRecord = 0x20;
constexpr unsigned kExpectsRecord = 0x40;  // Only in a shared log.
constexpr std::uint8_t kEndOfSection = 0;

void encode_operation(Encoder& out, const Operation& operation, Fidelity fidelity) {
  const bool expects_record = fidelity == Fidelity::kWhole && operation.expected.is_record;
  out.fixed(static_cast<std::uint8_t>(
      number(operation.action) | (operation.key.type() == KeyType::kBytes ? kByteKey : 0) |
      (operation.value.is_record ? kValueIsRecord : 0) | (expects_record ? kExpectsRecord : 0)));
  encode(out, operation.key);
  if (takes_value(operation.action)) out.string(operation.value.bytes);
  if (takes_expected(operation.action)) out.string(operation.expected.bytes);
}

Operation decode_operation(Decoder& in, unsigned first_byte) {
  Operation operation{static_cast<Action>(first_byte & kActionMask)};
  operation.key =
      decode_key(in, (first_byte & kByteKey) != 0 ? KeyType::kBytes : KeyType::kInteger);
  if (takes_value(operation.action)) {
    operation.value = {in.string(), (first_byte & kValueIsRecord) != 0};
  }
  if (takes_expected(operation.action)) {
    operation.expected = {in.string(), (first_byte & kExpectsRecord) != 0};
  }
  return operation;
}

void encode_optional(Encoder& out, const std::optional<Key>& key) {
  out.fixed(static_cast<std::uint8_t>(key.has_value()));
  if (!key) return;
  out.fixed(key->type());
  encode(out, *key);
}

std::optional<Key> decode_optional(Decoder& in) {
  if (!in.flag()) return std::nullopt;
  return decode_key(in, in.choice(KeyType::kBytes));
}

void encode_section(Encoder& out, const Batch& batch, const Batch::Section& section,
                    Fidelity fidelity) {
  out.string(section.index);
  for (std::size_t position = section.begin; position < section.end; ++position) {
    const Operation operation = batch[position];
    if (operation.action == Action::kSearch && fidelity == Fidelity::kEffects) continue;
    encode_operation(out, operation, fidelity);
  }
  out.fixed(kEndOfSection);
}

void encode_body(Encoder& out, const RunBatch& command, Fidelity fidelity) {
  const bool with_values = fidelity == Fidelity::kWhole && !command.batch->outcomes_only();
  out.fixed(with_values ? Kind::kBatchWithValues : Kind::kBatch);
  for (const Batch::Section& section : command.batch->sections()) {
    encode_section(out, *command.batch, section, fidelity);
  }
}

void encode_body(Encoder& out, const BeginLoad& command) {
  out.fixed(Kind::kBeginLoad);
  out.fixed(command.load);
  out.string(command.index);
}

void encode_body(Encoder& out, const AppendToLoad& command, Fidelity fidelity) {
  out.fixed(Kind::kAppendToLoad);
  out.fixed(command.load);
  out.fixed(command.fill_per_mille);
  encode_section(out, *command.records, {.end = command.records->size()}, fidelity);
}

void encode_body(Encoder& out, const CommitLoad& command) {
  out.fixed(Kind::kCommitLoad);
  out.fixed(command.load);
}

void encode_body(Encoder& out, const CreateIndex& command) {
  out.fixed(Kind::kCreateIndex);
  encode(out, command.definition);
}

void encode_body(Encoder& out, const DropIndex& command) {
  out.fixed(Kind::kDropIndex);
  out.string(command.name);
}

void encode_body(Encoder& out, const DeleteRange& command) {
  const KeyRange& range = command.range;
  out.fixed(Kind::kDeleteRange);
  out.string(command.index);
  encode_optional(out, range.start);
  encode_optional(out, range.end);
  encode_optional(out, range.prefix ? std::optional(Key(*range.prefix)) : std::nullopt);
}

}  // namespace

bool has_writes(const Command& command) {
  const auto* const run = std::get_if<RunBatch>(&command);
  return run == nullptr || run->batch->has_writes();
}

bool adds_data(const Command& command) {
  if (const auto* const run = std::get_if<RunBatch>(&command)) {
    for (std::size_t position = 0; run->batch->has_writes() && position < run->batch->size();
         ++position) {
      if (takes_value((*run->batch)[position].action)) return true;
    }
    return false;
  }
  return std::holds_alternative<CreateIndex>(command) ||
         std::holds_alternative<BeginLoad>(command) ||
         std::holds_alternative<AppendToLoad>(command);
}

void encode(Encoder& out, const Command& command, Fidelity fidelity) {
  const auto encode_any = [&](const auto& body) {
    if constexpr (requires { encode_body(out, body, fidelity); }) {
      encode_body(out, body, fidelity);
    } else {
      encode_body(out, body);
    }
  };
  std::visit(encode_any, command);
}

Command CommandDecoder::decode(std::string_view payload, bool wants_values) {
  Decoder in(payload, "a log record");
  Command command = decode_body(in, wants_values);
  in.require(in.done());
  return command;
}

Command CommandDecoder::decode_body(Decoder& in, bool wants_values) {
  switch (in.choice(Kind::kBatchWithValues)) {
    case Kind::kCreateIndex: return CreateIndex{decode_definition(in)};
    case Kind::kDropIndex: return DropIndex{in.string()};
    case Kind::kDeleteRange: {
      DeleteRange command{in.string(), {decode_optional(in), decode_optional(in)}, &deleted_};
      if (const auto prefix = decode_optional(in)) command.range.prefix = prefix->bytes();
      return command;
    }
    case Kind::kBeginLoad: return BeginLoad{in.fixed<LoadId>(), in.string()};
    case Kind::kAppendToLoad:
      return AppendToLoad{in.fixed<LoadId>(), in.fixed<std::uint16_t>(), decode_batch(in)};
    case Kind::kCommitLoad: return CommitLoad{in.fixed<LoadId>()};
    case Kind::kBatchWithValues: return RunBatch{decode_batch(in, !wants_values), &answers_};
    case Kind::kBatch: break;
  }
  return RunBatch{decode_batch(in), &answers_};
}

const Batch* CommandDecoder::decode_batch(Decoder& in, bool outcomes_only) {
  batch_.clear();
  batch_.set_outcomes_only(outcomes_only);
  while (!in.done()) {
    batch_.use_index(in.string());
    for (auto byte = in.fixed<std::uint8_t>(); byte != kEndOfSection;
         byte = in.fixed<std::uint8_t>()) {
      batch_.add(decode_operation(in, byte));
    }
  }
  return &batch_;
}

}  // namespace keyleaf::database

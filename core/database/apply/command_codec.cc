#include "database/apply/command_codec.h"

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
  kStamp,
  kTransaction,
  kChangeLease,
  kSweep,
  kSetClockBack,
};

// An operation's first byte is its action and these flags. A zero ends a section.
constexpr unsigned kActionMask = 0x0F;
constexpr unsigned kByteKey = 0x10;
constexpr unsigned kValueIsRecord = 0x20;
constexpr unsigned kExpectsRecord = 0x40;  // Only in a shared log.
constexpr unsigned kHasLifetime = 0x80;
constexpr std::uint8_t kEndOfSection = 0;

using Milliseconds = std::chrono::milliseconds;

void encode_lifetime(Encoder& out, const Lifetime& lifetime) {
  encode_time(out, lifetime.ttl.value_or(Milliseconds()));
  out.varint(number(lifetime.lease));
  out.fixed(static_cast<std::uint8_t>(lifetime.keep));
}

Lifetime decode_lifetime(Decoder& in) {
  const Milliseconds ttl = decode_time(in);
  return {ttl.count() > 0 ? std::optional(ttl) : std::nullopt, LeaseId{in.varint()}, in.flag()};
}

void encode_operation(Encoder& out, const Operation& operation, bool has_lifetime,
                      Fidelity fidelity) {
  const bool expects_record = fidelity == Fidelity::kWhole && operation.expected.is_record;
  out.fixed(static_cast<std::uint8_t>(
      number(operation.action) | (operation.key.type() == KeyType::kBytes ? kByteKey : 0) |
      (operation.value.is_record ? kValueIsRecord : 0) | (expects_record ? kExpectsRecord : 0) |
      (has_lifetime ? kHasLifetime : 0)));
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

void encode_section(Encoder& out, const Batch& batch, const Batch::Section& section,
                    Fidelity fidelity) {
  out.string(section.index);
  for (std::size_t position = section.begin; position < section.end; ++position) {
    const Operation operation = batch[position];
    if (operation.action == Action::kSearch && fidelity == Fidelity::kEffects) continue;
    const bool has_lifetime = batch.has_lifetimes() && batch.lifetime(position) != Lifetime{};
    encode_operation(out, operation, has_lifetime, fidelity);
    if (has_lifetime) encode_lifetime(out, batch.lifetime(position));
  }
  out.fixed(kEndOfSection);
}

void encode_sections(Encoder& out, const Batch& batch, Fidelity fidelity) {
  for (const Batch::Section& section : batch.sections())
    encode_section(out, batch, section, fidelity);
}

void decode_section(Decoder& in, Batch& batch) {
  batch.use_index(in.string());
  for (auto byte = in.fixed<std::uint8_t>(); byte != kEndOfSection;
       byte = in.fixed<std::uint8_t>()) {
    const Operation operation = decode_operation(in, byte);
    if ((byte & kHasLifetime) != 0) {
      batch.add(operation, decode_lifetime(in));
    } else {
      batch.add(operation);
    }
  }
}

void encode_body(Encoder& out, const RunBatch& command, Fidelity fidelity) {
  const bool with_values = fidelity == Fidelity::kWhole && !command.batch->outcomes_only();
  out.fixed(with_values ? Kind::kBatchWithValues : Kind::kBatch);
  encode_sections(out, *command.batch, fidelity);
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
  out.fixed(Kind::kDeleteRange);
  out.string(command.index);
  encode(out, command.range);
}

void encode_digest(Encoder& out, const ReadDigest& digest) {
  out.varint(digest.records);
  out.varint(digest.bytes);
  out.fixed(digest.hash);
}

ReadDigest decode_digest(Decoder& in) {
  return {in.varint(), in.varint(), in.fixed<std::uint64_t>()};
}

void encode_flag(Encoder& out, bool flag) { out.fixed(static_cast<std::uint8_t>(flag)); }

void encode_check(Encoder& out, const KeyCheck& check) {
  out.string(check.index);
  encode_typed(out, check.key);
  out.fixed(static_cast<std::uint8_t>(check.expected.index()));
  if (const auto* const value = std::get_if<Value>(&check.expected)) {
    out.string(value->bytes);
    encode_flag(out, value->is_record);
  } else if (const auto* const digest = std::get_if<ReadDigest>(&check.expected)) {
    encode_digest(out, *digest);
  } else {
    encode_flag(out, std::get<Presence>(check.expected) == Presence::kPresent);
  }
}

void encode_check(Encoder& out, const RangeCheck& check) {
  out.string(check.index);
  encode(out, check.range);
  encode_digest(out, check.digest);
  encode_flag(out, check.reverse);
  out.varint(check.limit);
  encode_flag(out, check.keys_only);
}

void encode_check(Encoder& out, const LeaseCheck& check) { out.varint(number(check.lease)); }

void encode_check(Encoder& out, const LockCheck& check) {
  out.string(check.lock);
  out.varint(number(check.token));
}

// The numbers are the positions in the variants.
Check decode_check(Decoder& in) {
  switch (in.choice<std::uint8_t>(3)) {
    case 1:
      return RangeCheck{in.string(), decode_range(in), decode_digest(in),
                        in.flag(),   in.varint(),      in.flag()};
    case 2: return LeaseCheck{LeaseId{in.varint()}};
    case 3: return LockCheck{in.string(), FencingToken{in.varint()}};
    default: break;
  }
  KeyCheck check{in.string(), decode_typed_key(in)};
  switch (in.choice<std::uint8_t>(2)) {
    case 1: check.expected = Value{in.string(), in.flag()}; break;
    case 2: check.expected = decode_digest(in); break;
    default: check.expected = Presence{in.flag()};
  }
  return check;
}

void encode_body(Encoder& out, const RunTransaction& command, Fidelity fidelity) {
  const auto& [checks, operations, otherwise] = *command.transaction;
  out.fixed(Kind::kTransaction);
  out.varint(checks.size());
  for (const Check& check : checks) {
    out.fixed(static_cast<std::uint8_t>(check.index()));
    std::visit([&](const auto& body) { encode_check(out, body); }, check);
  }
  for (const Batch* batch : {&operations, &otherwise}) {
    encode_flag(out, batch->outcomes_only());
    out.varint(batch->sections().size());
    encode_sections(out, *batch, fidelity);
  }
}

void encode_body(Encoder& out, const ChangeLease& command) {
  const LeaseRequest& request = command.request;
  out.fixed(Kind::kChangeLease);
  out.fixed(request.action);
  out.varint(number(request.lease));
  encode_time(out, request.action == LeaseAction::kGrant ? request.ttl : Milliseconds());
  out.string(request.action >= LeaseAction::kLock ? request.lock : "");
}

void encode_body(Encoder& out, const Sweep& command, Fidelity fidelity) {
  out.fixed(Kind::kSweep);
  encode_sections(out, *command.keys, fidelity);
}

void encode_body(Encoder& out, const SetClockBack& command) {
  out.fixed(Kind::kSetClockBack);
  encode_time(out, command.from.time_since_epoch());
  encode_time(out, command.to.time_since_epoch());
}

}  // namespace

void encode(Encoder& out, const Stamp& stamp) {
  out.fixed(Kind::kStamp);
  out.varint(number(stamp.revision));
  encode_time(out, stamp.time.time_since_epoch());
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
  stamp_ = {};
  if (payload.starts_with(bytes_of(Kind::kStamp))) {
    in.fixed<Kind>();
    stamp_ = {Revision{in.varint()}, WallTime(decode_time(in))};
  }
  Command command = decode_body(in, wants_values);
  in.require(in.done());
  return command;
}

Command CommandDecoder::decode_body(Decoder& in, bool wants_values) {
  switch (in.choice(Kind::kSetClockBack)) {
    case Kind::kCreateIndex: return CreateIndex{decode_definition(in)};
    case Kind::kDropIndex: return DropIndex{in.string()};
    case Kind::kDeleteRange: return DeleteRange{in.string(), decode_range(in), &deleted_};
    case Kind::kTransaction: return decode_transaction(in, wants_values);
    case Kind::kChangeLease:
      return ChangeLease{
          {in.choice(LeaseAction::kUnlock), LeaseId{in.varint()}, decode_time(in), in.string()},
          &lease_reply_};
    case Kind::kSweep: return Sweep{decode_batch(in)};
    case Kind::kSetClockBack:
      return SetClockBack{WallTime(decode_time(in)), WallTime(decode_time(in))};
    case Kind::kStamp: in.require(false); break;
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
  while (!in.done()) decode_section(in, batch_);
  return &batch_;
}

Command CommandDecoder::decode_transaction(Decoder& in, bool wants_values) {
  transaction_.checks.clear();
  for (std::uint64_t left = in.varint(); left > 0; --left)
    transaction_.checks.push_back(decode_check(in));
  for (Batch* batch : {&transaction_.operations, &transaction_.otherwise}) {
    batch->clear();
    batch->set_outcomes_only(in.flag() || !wants_values);
    for (std::uint64_t left = in.varint(); left > 0; --left) decode_section(in, *batch);
  }
  return RunTransaction{&transaction_, &result_};
}

}  // namespace keyleaf::database

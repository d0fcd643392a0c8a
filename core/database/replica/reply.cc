#include "database/replica/reply.h"

#include "storage/encoding.h"
#include "storage/ids.h"

namespace keyleaf::database {
namespace {

// An answer's first byte is its outcome and these flags.
constexpr unsigned kOutcomeMask = 0x0F;
constexpr unsigned kHasValue = 0x10;
constexpr unsigned kHasRecord = 0x20;
constexpr unsigned kOmitsValue = 0x40;
constexpr unsigned kHasBaseKey = 0x80;

void encode_answer(Encoder& out, const Answer& answer) {
  const bool is_record = answer.value && answer.value->is_record;
  out.fixed(static_cast<std::uint8_t>(
      number(answer.outcome) | (answer.value ? kHasValue : 0) | (is_record ? kHasRecord : 0) |
      (answer.value_omitted ? kOmitsValue : 0) | (answer.base_key ? kHasBaseKey : 0)));
  if (answer.outcome == Outcome::kDeleted) out.varint(answer.deleted);
  if (answer.outcome == Outcome::kNotUnique) out.string(answer.unique_index);
  if (answer.value) out.string(answer.value->bytes);
  if (answer.base_key) encode_typed(out, *answer.base_key);
}

Answer decode_answer(Decoder& in) {
  const unsigned first = in.fixed<std::uint8_t>();
  Answer answer{.outcome = static_cast<Outcome>(first & kOutcomeMask),
                .value_omitted = (first & kOmitsValue) != 0};
  if (answer.outcome == Outcome::kDeleted) answer.deleted = in.varint();
  if (answer.outcome == Outcome::kNotUnique) answer.unique_index = in.string();
  if ((first & kHasValue) != 0) answer.value = Value{in.string(), (first & kHasRecord) != 0};
  if ((first & kHasBaseKey) != 0) answer.base_key = decode_typed_key(in);
  return answer;
}

// A reply's first byte. Those to entries of format 1 keep their form, and so their weight.
enum class Form : std::uint8_t { kRefusal, kWithoutRevision, kWhole };

void encode_verdict(Encoder& out, const TransactionResult& result) {
  out.varint(result.failed_operation ? *result.failed_operation + 1 : 0);
  out.varint(result.failed_checks.size());
  for (const FailedCheck& check : result.failed_checks) {
    out.varint(check.position);
    Answer found{check.found ? Outcome::kFound : Outcome::kNotFound};
    if (check.value) found.value = Value{*check.value, check.is_record};
    encode_answer(out, found);
  }
}

void decode_verdict(Decoder& in, TransactionResult& result) {
  if (const std::uint64_t position = in.varint(); position > 0)
    result.failed_operation = position - 1;
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    FailedCheck& check = result.failed_checks.emplace_back(in.varint());
    const Answer found = decode_answer(in);
    check.found = found.outcome == Outcome::kFound;
    if (!found.value) continue;
    check.value = found.value->bytes;
    check.is_record = found.value->is_record;
  }
}

void encode_lease(Encoder& out, const LeaseReply& reply) {
  out.fixed(reply.outcome);
  out.varint(number(reply.answer.lease));
  encode_time(out, reply.answer.ttl);
  out.varint(number(reply.answer.token));
  out.fixed(static_cast<std::uint8_t>(reply.answer.holds_lock));
}

LeaseReply decode_lease(Decoder& in, Revision revision) {
  return {in.choice(LeaseOutcome::kTooManyClaims),
          {revision, LeaseId{in.varint()}, decode_time(in), FencingToken{in.varint()}, in.flag()}};
}

}  // namespace

void direct_results(Command& command, Reply& reply) {
  if (auto* const run = std::get_if<RunBatch>(&command)) run->answers = &reply.result.answers;
  if (auto* const run = std::get_if<RunTransaction>(&command)) run->result = &reply.result;
  if (auto* const range = std::get_if<DeleteRange>(&command)) range->deleted = &reply.deleted;
  if (auto* const change = std::get_if<ChangeLease>(&command)) change->reply = &reply.lease;
}

void deliver(Reply& reply, const Command& command) {
  reply.result.answers.set_revision(reply.revision);
  if (const auto* const run = std::get_if<RunBatch>(&command))
    std::swap(*run->answers, reply.result.answers);
  if (const auto* const run = std::get_if<RunTransaction>(&command))
    std::swap(*run->result, reply.result);
  if (const auto* const range = std::get_if<DeleteRange>(&command)) *range->deleted = reply.deleted;
  if (const auto* const change = std::get_if<ChangeLease>(&command)) *change->reply = reply.lease;
}

std::string encode(const Reply& reply) {
  std::string bytes;
  Encoder out(bytes);
  if (!reply.status) {
    out.fixed(Form::kRefusal);
    out.fixed(reply.status.error().code);
    out.rest(reply.status.error().message);
    return bytes;
  }
  const bool is_whole = reply.revision != Revision::kNone || !reply.result.committed();
  out.fixed(is_whole ? Form::kWhole : Form::kWithoutRevision);
  out.varint(reply.deleted);
  if (is_whole) {
    out.varint(number(reply.revision));
    encode_verdict(out, reply.result);
    encode_lease(out, reply.lease);
  }
  const Answers& answers = reply.result.answers;
  for (std::size_t i = 0; i < answers.size(); ++i) {
    Answer answer = answers[i];
    if (!is_whole) answer.base_key.reset();
    encode_answer(out, answer);
  }
  return bytes;
}

Reply decode_reply(std::string_view bytes) {
  Decoder in(bytes, "a remembered reply");
  const Form form = in.choice(Form::kWhole);
  if (form == Form::kRefusal) {
    return {std::unexpected(Error{in.choice(ErrorCode::kOutOfRange), std::string(in.rest())})};
  }
  Reply reply{.deleted = in.varint()};
  if (form == Form::kWhole) {
    reply.revision = Revision{in.varint()};
    decode_verdict(in, reply.result);
    reply.lease = decode_lease(in, reply.revision);
  }
  while (!in.done()) reply.result.answers.add(decode_answer(in));
  return reply;
}

}  // namespace keyleaf::database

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

void encode_answer(Encoder& out, const Answer& answer) {
  const bool is_record = answer.value && answer.value->is_record;
  out.fixed(static_cast<std::uint8_t>(number(answer.outcome) | (answer.value ? kHasValue : 0) |
                                      (is_record ? kHasRecord : 0) |
                                      (answer.value_omitted ? kOmitsValue : 0)));
  if (answer.outcome == Outcome::kDeleted) out.varint(answer.deleted);
  if (answer.value) out.string(answer.value->bytes);
}

Answer decode_answer(Decoder& in) {
  const unsigned first = in.fixed<std::uint8_t>();
  Answer answer{.outcome = static_cast<Outcome>(first & kOutcomeMask),
                .value_omitted = (first & kOmitsValue) != 0};
  if (answer.outcome == Outcome::kDeleted) answer.deleted = in.varint();
  if ((first & kHasValue) != 0) answer.value = Value{in.string(), (first & kHasRecord) != 0};
  return answer;
}

}  // namespace

std::string encode(const Reply& reply) {
  std::string bytes;
  Encoder out(bytes);
  out.fixed(static_cast<std::uint8_t>(reply.status.has_value()));
  if (!reply.status) {
    out.fixed(reply.status.error().code);
    out.rest(reply.status.error().message);
    return bytes;
  }
  out.varint(reply.deleted);
  for (std::size_t i = 0; i < reply.answers.size(); ++i) encode_answer(out, reply.answers[i]);
  return bytes;
}

Reply decode_reply(std::string_view bytes) {
  Decoder in(bytes, "a remembered reply");
  if (!in.flag()) {
    return {std::unexpected(Error{in.choice(ErrorCode::kUnavailable), std::string(in.rest())})};
  }
  Reply reply{.deleted = in.varint()};
  while (!in.done()) reply.answers.add(decode_answer(in));
  return reply;
}

}  // namespace keyleaf::database

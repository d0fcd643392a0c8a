#include "database/replica/replica_state.h"

namespace keyleaf::database {
namespace {

void encode_session(Encoder& out, const MemberSession& session) {
  out.fixed(session.nonce);
  out.fixed(session.opened);
  out.varint(session.last_parcel);
  out.string(session.announcement);
  out.varint(session.broken.size());
  for (const auto& [sequence, parcel] : session.broken) {
    out.varint(sequence);
    out.varint(parcel);
  }
  out.varint(session.loads.size());
  for (const LoadId load : session.loads) out.fixed(load);
}

MemberSession decode_session(Decoder& in) {
  MemberSession session{in.fixed<std::uint64_t>(), in.fixed<LogPosition>(), in.varint(),
                        std::string(in.string())};
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    session.broken.insert({in.varint(), in.varint()});
  }
  for (std::uint64_t left = in.varint(); left > 0; --left) session.loads.insert(in.fixed<LoadId>());
  return session;
}

}  // namespace

std::string ReplicaState::encode() const {
  std::string bytes;
  if (applied == LogPosition::kNone) return bytes;
  Encoder out(bytes);
  out.fixed(applied);
  out.fixed(group);
  out.varint(sessions.size());
  for (const auto& [member, session] : sessions) {
    out.varint(number(member));
    encode_session(out, session);
  }
  replies.encode(out);
  out.string(label);
  out.fixed(history);
  return bytes;
}

void ReplicaState::decode(std::string_view bytes) {
  Decoder in(bytes, "the replica's state");
  applied = in.fixed<LogPosition>();
  group = in.fixed<std::uint64_t>();
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    const MemberId member{in.varint()};
    sessions[member] = decode_session(in);
  }
  replies.decode(in);
  if (in.done()) return;
  label = in.string();
  history = in.fixed<std::uint64_t>();
  in.require(in.done());
}

Roster ReplicaState::roster() const {
  Roster roster{.group = group};
  for (const auto& [member, session] : sessions)
    roster.announcements[member] = session.announcement;
  return roster;
}

}  // namespace keyleaf::database

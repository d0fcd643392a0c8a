#include "server/cluster/wal/records.h"

#include <algorithm>

#include "keyleaf/limits.h"
#include "storage/encoding.h"
#include "storage/ids.h"

namespace keyleaf::server::cluster {
namespace {

// In the order of WalRecord.
enum class RecordType : std::uint8_t { kEntry, kHardState, kReset };

void encode_point(Encoder& out, const SnapshotPoint& point) {
  out.varint(point.index);
  if (point.index == 0) return;
  out.varint(number(point.term));
  out.varint(point.configuration_index);
  out.string(encode_configuration(point.configuration));
}

SnapshotPoint decode_point(Decoder& in) {
  const LogIndex index = in.varint();
  if (index == 0) return {};
  return {index, Term{in.varint()}, in.varint(), decode_configuration(in.string())};
}

}  // namespace

void encode_record(Encoder& out, const WalRecord& record) {
  out.fixed(static_cast<RecordType>(record.index()));
  if (const auto* const entry = std::get_if<EntryPointer>(&record)) {
    out.varint((*entry)->index);
    out.varint(number((*entry)->term));
    out.fixed((*entry)->kind);
    out.rest((*entry)->data);
    return;
  }
  const auto* const reset = std::get_if<LogReset>(&record);
  const HardState& state = reset != nullptr ? reset->state : std::get<HardState>(record);
  out.varint(number(state.term));
  out.varint(raw(state.vote));
  encode_point(out, state.snapshot);
}

WalRecord decode_record(std::string_view bytes) {
  Decoder in(bytes, "a record of the Raft log");
  const RecordType type = in.choice(RecordType::kReset);
  if (type == RecordType::kEntry) {
    Entry entry{in.varint(), Term{in.varint()}, in.choice(EntryKind::kCheck),
                std::string(in.rest())};
    in.require(entry.index != 0 && entry.index <= kMostStoredNumber && entry.term != Term::kNone);
    return std::make_shared<const Entry>(std::move(entry));
  }
  HardState state{Term{in.varint()}, NodeId{in.varint()}, decode_point(in)};
  in.require(in.done() && number(state.term) <= kMostStoredNumber &&
             state.snapshot.index <= kMostStoredNumber);
  if (type == RecordType::kReset) return LogReset{std::move(state)};
  return state;
}

std::string encode_configuration(const Configuration& configuration) {
  std::string bytes;
  Encoder out(bytes);
  for (const auto& [id, seat] : configuration) {
    out.varint(raw(id));
    out.fixed(static_cast<std::uint8_t>(seat.votes));
    out.string(seat.address);
  }
  return bytes;
}

Configuration decode_configuration(std::string_view bytes) {
  Configuration configuration;
  Decoder in(bytes, "a list of the cluster's members");
  while (!in.done()) {
    const NodeId id{in.varint()};
    const bool votes = in.flag();
    in.require(id != NodeId::kNone && configuration.size() < limits::kMaxGroupNodes);
    configuration[id] = {std::string(in.string()), votes};
  }
  in.require(count_voters(configuration) > 0);
  return configuration;
}

std::string encode_label(const SnapshotPoint& point, Term known_in) {
  std::string bytes;
  Encoder out(bytes);
  encode_point(out, point);
  out.varint(number(known_in));
  return bytes;
}

PagesLabel decode_label(std::string_view bytes) {
  Decoder in(bytes, "the label of the node's pages");
  return {decode_point(in), Term{in.varint()}};
}

}  // namespace keyleaf::server::cluster

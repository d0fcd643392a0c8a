#include "database/replica/reply_memory.h"

#include <algorithm>
#include <limits>

#include "keyleaf/limits.h"

namespace keyleaf::database {
namespace {

// What the maps add to a reply. It decides what is forgotten, so it is part of the format.
constexpr std::size_t kReplyOverhead = 160;
constexpr std::uint64_t kHighestNumber = std::numeric_limits<std::uint64_t>::max();

}  // namespace

std::optional<Reply> ReplyMemory::recall(const RequestId& id) const {
  const auto reply = replies_.find({id.client, id.number});
  if (reply != replies_.end()) return decode_reply(reply->second.bytes);
  if (id.number == kHighestNumber || id.answered_below > id.number) {
    return Reply{std::unexpected(Error{ErrorCode::kInvalidArgument,
                                       "a request id needs answered_below <= number < 2^64 - 1"})};
  }
  const auto client = clients_.find(id.client);
  if (client == clients_.end() || id.number >= client->second.forgotten_below) return std::nullopt;
  return Reply{std::unexpected(Error{
      ErrorCode::kUnavailable,
      "the request comes too late to tell whether it took effect (read the records to see)"})};
}

void ReplyMemory::remember(const RequestId& id, const Reply& reply) {
  Client& client = clients_[id.client];
  clients_by_age_.erase(std::exchange(client.last_heard, ++now_));
  clients_by_age_.emplace(now_, id.client);
  client.forgotten_below = std::max(client.forgotten_below, id.answered_below);
  forget_below(id.client, id.answered_below);
  keep({id.client, id.number}, {now_, database::encode(reply)});
  make_room();
}

void ReplyMemory::keep(const Name& name, Kept kept) {
  bytes_ += kReplyOverhead + kept.bytes.size();
  replies_by_age_.emplace(kept.age, name);
  replies_.emplace(name, std::move(kept));
}

ReplyMemory::Replies::iterator ReplyMemory::forget(Replies::iterator reply) {
  bytes_ -= kReplyOverhead + reply->second.bytes.size();
  replies_by_age_.erase(reply->second.age);
  return replies_.erase(reply);
}

void ReplyMemory::forget_below(ClientId client, std::uint64_t number) {
  auto reply = replies_.lower_bound({client, 0});
  while (reply != replies_.end() && reply->first < Name{client, number}) reply = forget(reply);
}

void ReplyMemory::make_room() {
  while (bytes_ > limits::kMaxRememberedReplyBytes) {
    const Name oldest = replies_by_age_.begin()->second;
    std::uint64_t& forgotten_below = clients_[oldest.first].forgotten_below;
    forgotten_below = std::max(forgotten_below, oldest.second + 1);
    forget(replies_.find(oldest));
  }
  if (clients_.size() <= limits::kMaxRememberedClients) return;
  const ClientId oldest = clients_by_age_.extract(clients_by_age_.begin()).mapped();
  forget_below(oldest, kHighestNumber);
  clients_.erase(oldest);
}

void ReplyMemory::encode(Encoder& out) const {
  out.varint(now_);
  out.varint(clients_.size());
  for (const auto& [id, client] : clients_) {
    out.fixed(id);
    out.varint(client.last_heard);
    out.varint(client.forgotten_below);
  }
  out.varint(replies_.size());
  for (const auto& [name, kept] : replies_) {
    out.fixed(name.first);
    out.varint(name.second);
    out.varint(kept.age);
    out.string(kept.bytes);
  }
}

void ReplyMemory::decode(Decoder& in) {
  now_ = in.varint();
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    const auto id = in.fixed<ClientId>();
    const Client client{in.varint(), in.varint()};
    clients_.emplace(id, client);
    clients_by_age_.emplace(client.last_heard, id);
  }
  for (std::uint64_t left = in.varint(); left > 0; --left) {
    const Name name{in.fixed<ClientId>(), in.varint()};
    keep(name, {in.varint(), std::string(in.string())});
  }
}

}  // namespace keyleaf::database

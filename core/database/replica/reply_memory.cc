#include "database/replica/reply_memory.h"

#include <algorithm>
#include <limits>

#include "keyleaf/limits.h"
#include "storage/checksum.h"

namespace keyleaf::database {
namespace {

constexpr std::uint64_t kHighestNumber = std::numeric_limits<std::uint64_t>::max();

// This decides what is forgotten, so it is part of the format. A refusal has one weight, since its
// wording may differ from replica to replica.
std::size_t weight_of(std::string_view reply) {
  constexpr std::size_t kOverhead = 160;  // Of the maps.
  constexpr std::size_t kRefusalBytes = 512;
  return kOverhead + (is_refusal(reply) ? kRefusalBytes : reply.size());
}

}  // namespace

Digest digest_of(const Command& command, std::string_view payload) {
  constexpr unsigned kCountBits = 16;
  static_assert(limits::kMaxBatchOperations < 1U << kCountBits);
  // The rest of a definition has a seed, which each try draws anew.
  if (const auto* const create = std::get_if<CreateIndex>(&command))
    payload = create->definition.name;
  const auto* const run = std::get_if<RunBatch>(&command);
  return Digest{checksum(payload) << kCountBits | (run != nullptr ? run->batch->size() : 0)};
}

std::optional<Reply> ReplyMemory::recall(const RequestId& id, Digest digest) const {
  if (const auto reply = replies_.find({id.client, id.number}); reply != replies_.end()) {
    if (reply->second.digest == digest) return decode_reply(reply->second.bytes);
    return Reply{
        std::unexpected(Error{ErrorCode::kInvalidArgument,
                              "the request id is that of another request (give each its own)"})};
  }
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

void ReplyMemory::remember(const RequestId& id, Digest digest, const Reply& reply) {
  Client& client = clients_[id.client];
  clients_by_age_.erase(std::exchange(client.last_heard, ++now_));
  clients_by_age_.emplace(now_, id.client);
  client.forgotten_below = std::max(client.forgotten_below, id.answered_below);
  forget_below(id.client, id.answered_below);
  keep({id.client, id.number}, {now_, digest, database::encode(reply)});
  make_room();
}

void ReplyMemory::keep(const Name& name, Kept kept) {
  bytes_ += weight_of(kept.bytes);
  replies_by_age_.emplace(kept.age, name);
  replies_.emplace(name, std::move(kept));
}

ReplyMemory::Replies::iterator ReplyMemory::forget(Replies::iterator reply) {
  bytes_ -= weight_of(reply->second.bytes);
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
    out.fixed(kept.digest);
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
    keep(name, {in.varint(), in.fixed<Digest>(), std::string(in.string())});
  }
}

}  // namespace keyleaf::database

// The replies that clients may yet ask for again. Every replica keeps the same ones.
//
// A reply goes when its client says that it has been answered, or else, oldest first, when room
// runs out. Its client is remembered for longer, so that a late retry is refused and not run again.
#pragma once

#include <cstddef>
#include <cstdint>
#include <map>
#include <optional>
#include <string>
#include <string_view>

#include "database/apply/command.h"
#include "database/replica/reply.h"
#include "keyleaf/terms.h"
#include "storage/encoding.h"

namespace keyleaf::database {

// Tells a retry from another request that has been given the same id.
enum class Digest : std::uint64_t {};
// Equal digests mean equally many answers, whatever a client sends.
Digest digest_of(const Command& command, std::string_view payload);

class ReplyMemory {
 public:
  // Nothing if the request is new.
  std::optional<Reply> recall(const RequestId& id, Digest digest) const;
  void remember(const RequestId& id, Digest digest, const Reply& reply);

  void encode(Encoder& out) const;
  void decode(Decoder& in);

 private:
  using Age = std::uint64_t;  // Counts the replies remembered.
  using ClientId = std::uint64_t;
  using Name = std::pair<ClientId, std::uint64_t>;

  struct Client {
    Age last_heard = 0;
    std::uint64_t forgotten_below = 0;
  };

  struct Kept {
    Age age;
    Digest digest;
    std::string bytes;
  };

  using Replies = std::map<Name, Kept>;

  void keep(const Name& name, Kept kept);
  Replies::iterator forget(Replies::iterator reply);
  void forget_below(ClientId client, std::uint64_t number);
  void make_room();

  Age now_ = 0;
  std::map<ClientId, Client> clients_;
  std::map<Age, ClientId> clients_by_age_;
  Replies replies_;
  std::map<Age, Name> replies_by_age_;
  std::size_t bytes_ = 0;
};

}  // namespace keyleaf::database

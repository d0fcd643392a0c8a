// gRPC writes each reply to its socket as soon as it is given one. Replies that are ready together,
// as those of a group commit are, cost both ends less in one TCP segment. So their sockets are
// corked while they are given. Thread-safe.
//
// gRPC closes sockets without telling. A descriptor that has been reused is then corked for a
// moment in vain, which does no harm.
#pragma once

#include <mutex>
#include <string>
#include <unordered_map>
#include <vector>

namespace keyleaf::server {

class Corks {
 public:
  // Holds back what is written to some sockets until it is destroyed.
  class Held {
   public:
    explicit Held(std::vector<int> sockets);
    Held(const Held&) = delete;
    Held& operator=(const Held&) = delete;
    ~Held();

   private:
    std::vector<int> sockets_;
  };

  // Before gRPC is given the socket.
  void note_connection(int socket);
  // Corks the connections that are named often enough to repay it. Each is named as by
  // ServerContext::peer().
  Held hold(const std::vector<std::string>& peers) const;

 private:
  mutable std::mutex mutex_;
  std::unordered_map<std::string, int> sockets_;
  std::unordered_map<int, std::string> peers_;
};

}  // namespace keyleaf::server

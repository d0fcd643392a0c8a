// Clients of a simulated cluster. Each makes one call at a time, and tries it at one node after
// another under the same request id, as the real client does.
#pragma once

#include <deque>
#include <map>
#include <memory>

#include "cluster/history.h"
#include "simulation/world.h"

namespace keyleaf::simulation {

class Clients {
 public:
  explicit Clients(World& world) : world_(world) {}

  // They read and write a few keys that all share, and insert others that are never touched again.
  void start(int count, Duration pause);
  // Returns false if some call is still unanswered after a long time.
  bool stop();

  // One call through that node alone. Nothing if it is not answered in a long time.
  std::optional<client::Answer> call(NodeId node, std::int64_t key, const testing::Event& event);
  // Throws a Violation unless every key's history is linearizable, with a last read of each shared
  // key at that node, and the node holds every answered insert.
  void verify_at(NodeId node);
  std::size_t answered() const { return answered_; }

 private:
  struct Call {
    std::int64_t key;
    testing::Event* event;
    RequestId id;
    std::optional<NodeId> only_at;
    std::function<void()> then;
    int attempt = 0;
    bool is_answered = false;  // Its timers may outlive the event.
  };
  using CallPointer = std::shared_ptr<Call>;

  void go_on(RequestId id, Duration pause);
  CallPointer begin(std::int64_t key, const testing::Event& event, RequestId id);
  void attempt(const CallPointer& call);
  void read(const CallPointer& call, Machine& machine);
  void write(const CallPointer& call, Machine& machine);
  void answer(const CallPointer& call, client::Answer given);
  void retry(const CallPointer& call, int failed_attempt, Duration delay);

  World& world_;
  std::map<std::int64_t, std::deque<testing::Event>> histories_;
  std::int64_t last_key_ = 100;
  std::uint64_t last_value_ = 0;
  std::size_t answered_ = 0;
  int running_ = 0;
  bool is_stopping_ = false;
};

}  // namespace keyleaf::simulation

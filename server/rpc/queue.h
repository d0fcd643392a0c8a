// A completion queue and the one thread that serves it. That thread never waits for anything else.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>

#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/rpc/task.h"

namespace keyleaf::server {

class Queue {
 public:
  explicit Queue(std::unique_ptr<grpc::ServerCompletionQueue> completions);
  // The server must have shut down, and no coroutine may still wait here.
  ~Queue();

  void start();
  grpc::ServerCompletionQueue* completions() { return completions_.get(); }

  // From any thread: has the event set on the queue's thread. Events posted close together, such
  // as those of a group commit, share one wake-up.
  void post(Event& event);

 private:
  void run();
  void deliver_posted();

  std::unique_ptr<grpc::ServerCompletionQueue> completions_;
  std::mutex mutex_;
  std::vector<Event*> posted_;
  std::vector<Event*> delivering_;
  grpc::Alarm doorbell_;  // Ringing whenever posted_ is not empty.
  std::jthread thread_;
};

}  // namespace keyleaf::server

// A completion queue and the one thread that serves it. That thread never waits for anything else.
#pragma once

#include <grpcpp/alarm.h>
#include <grpcpp/completion_queue.h>
#include <grpcpp/server_context.h>

#include <memory>
#include <mutex>
#include <thread>
#include <vector>

#include "server/rpc/corks.h"
#include "server/rpc/task.h"

namespace keyleaf::server {

class Queue {
 public:
  Queue(std::unique_ptr<grpc::ServerCompletionQueue> completions, const Corks& corks);
  // The server must have shut down, and no coroutine may still wait here.
  ~Queue();

  void start();
  grpc::ServerCompletionQueue* completions() { return completions_.get(); }

  // From any thread: has the call's event set on the queue's thread. Events posted close together,
  // such as those of a group commit, share one wake-up.
  void post(Event& event, const grpc::ServerContext& call);

 private:
  struct Posted {
    Event* event;
    const grpc::ServerContext* call;
  };

  void run();
  void deliver_posted();

  std::unique_ptr<grpc::ServerCompletionQueue> completions_;
  const Corks& corks_;
  std::mutex mutex_;
  std::vector<Posted> posted_;
  std::vector<Posted> delivering_;
  grpc::Alarm doorbell_;  // Ringing whenever posted_ is not empty.
  std::jthread thread_;
};

}  // namespace keyleaf::server

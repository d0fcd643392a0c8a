#include "server/rpc/queue.h"

#include <utility>

namespace keyleaf::server {

Queue::Queue(std::unique_ptr<grpc::ServerCompletionQueue> completions)
    : completions_(std::move(completions)) {}

Queue::~Queue() { completions_->Shutdown(); }

void Queue::start() {
  thread_ = std::jthread([this] { run(); });
}

void Queue::post(Event& event) {
  // Ringing under the lock keeps the event undelivered, and so this queue alive, until we are done.
  const std::scoped_lock lock(mutex_);
  posted_.push_back(&event);
  if (posted_.size() == 1) {
    doorbell_.Set(completions(), gpr_inf_past(GPR_CLOCK_MONOTONIC), &doorbell_);
  }
}

void Queue::run() {
  void* tag = nullptr;
  bool ok = false;
  while (completions_->Next(&tag, &ok)) {
    if (tag == &doorbell_) {
      deliver_posted();
    } else {
      static_cast<Event*>(tag)->set(ok);
    }
  }
}

void Queue::deliver_posted() {
  {
    const std::scoped_lock lock(mutex_);
    delivering_.swap(posted_);
  }
  for (Event* event : delivering_) event->set();
  delivering_.clear();
}

}  // namespace keyleaf::server

#include "server/rpc/queue.h"

#include <algorithm>
#include <span>
#include <string>
#include <utility>

namespace keyleaf::server {
namespace {

// With more, a client sits idle while they gather, and the server while it works through them.
constexpr std::size_t kRepliesTogether = 8;

}  // namespace

Queue::Queue(std::unique_ptr<grpc::ServerCompletionQueue> completions, const Corks& corks)
    : completions_(std::move(completions)), corks_(corks) {}

Queue::~Queue() { completions_->Shutdown(); }

void Queue::start() {
  thread_ = std::jthread([this] { run(); });
}

void Queue::post(Event& event, const grpc::ServerContext& call) {
  // Ringing under the lock keeps the event undelivered, and so this queue alive, until we are done.
  const std::scoped_lock lock(mutex_);
  posted_.push_back({&event, &call});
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
  for (std::span<const Posted> rest = delivering_; !rest.empty();) {
    const std::span<const Posted> together = rest.first(std::min(rest.size(), kRepliesTogether));
    rest = rest.subspan(together.size());
    std::vector<std::string> peers(together.size() > 1 ? together.size() : 0);
    for (std::size_t i = 0; i < peers.size(); ++i) peers[i] = together[i].call->peer();
    const Corks::Held held = corks_.hold(peers);
    for (const Posted& posted : together) posted.event->set();
  }
  delivering_.clear();
}

}  // namespace keyleaf::server

// Many watches on one thread and one connection, the same for every server.
#pragma once

#include <grpcpp/grpcpp.h>

#include <deque>
#include <functional>
#include <thread>

#include "bench/scoreboard.h"

namespace keyleaf::bench {

// `open(context, queue, tag)` starts a stream, `ask(stream, tag)` says what it is to watch and
// returns whether that takes an operation, and `count(response)` gives the number of right events
// in one. Once each has had a first response, `write` runs on another thread. Returns the seconds
// from then until each has had all the events.
template <typename Response, typename Open, typename Ask, typename Count>
double seconds_to_deliver(std::size_t watchers, std::size_t events, Open open, Ask ask, Count count,
                          const std::function<void()>& write) {
  struct Watcher {
    grpc::ClientContext context;
    decltype(open(nullptr, nullptr, nullptr)) stream;
    Response response;
    std::size_t events = 0;
  };
  grpc::CompletionQueue queue;
  const auto next = [&queue]() -> Watcher& {
    void* tag = nullptr;
    bool ok = false;
    require(queue.Next(&tag, &ok) && ok, "a watch that goes on");
    return *static_cast<Watcher*>(tag);
  };

  std::deque<Watcher> all(watchers);
  for (Watcher& watcher : all) {
    watcher.stream = open(&watcher.context, &queue, &watcher);
    next();
    if (ask(*watcher.stream, &watcher)) next();
    watcher.stream->Read(&watcher.response, &watcher);
    next();
  }
  for (Watcher& watcher : all) watcher.stream->Read(&watcher.response, &watcher);
  const double seconds = seconds_of([&] {
    const std::jthread writing(write);
    for (std::size_t left = watchers; left > 0;) {
      Watcher& watcher = next();
      watcher.events += count(watcher.response);
      if (watcher.events < events) {
        watcher.stream->Read(&watcher.response, &watcher);
      } else {
        --left;
      }
    }
  });
  for (Watcher& watcher : all) watcher.context.TryCancel();
  return seconds;
}

}  // namespace keyleaf::bench

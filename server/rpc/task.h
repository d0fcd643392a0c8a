// The coroutines in which calls are served. A call's coroutines all run on the thread of one
// Queue, so they share state without locks, and they give the thread up whenever they wait.
#pragma once

#include <coroutine>
#include <exception>
#include <optional>
#include <utility>

#include "keyleaf/error.h"

namespace keyleaf::server {

// The compiler calls the members of promises and awaiters through an object, static or not.
// NOLINTBEGIN(readability-convert-member-functions-to-static)

// Something that one coroutine can wait for, with a yes or no as its outcome. It stays set until
// it is reset. Every tag on a completion queue is an Event.
class Event {
 public:
  Event() = default;
  Event(const Event&) = delete;
  Event& operator=(const Event&) = delete;

  // Runs the waiter, if any, which may well destroy the event.
  void set(bool outcome = true) {
    outcome_ = outcome;
    if (waiter_) std::exchange(waiter_, nullptr).resume();
  }
  bool is_set() const { return outcome_.has_value(); }
  Event& reset() {
    outcome_.reset();
    return *this;
  }

  auto operator co_await() {
    struct Awaiter {
      Event* event;
      bool await_ready() const { return event->is_set(); }
      void await_suspend(std::coroutine_handle<> waiter) const { event->waiter_ = waiter; }
      bool await_resume() const { return *event->outcome_; }
    };
    return Awaiter{this};
  }

 private:
  std::optional<bool> outcome_;
  std::coroutine_handle<> waiter_;
};

// A coroutine that starts when it is awaited, and gives a Result<T>.
template <typename T = void>
class [[nodiscard]] Task {
 public:
  struct promise_type;
  using Handle = std::coroutine_handle<promise_type>;

  struct ResumeCaller : std::suspend_always {
    std::coroutine_handle<> await_suspend(Handle task) noexcept { return task.promise().caller; }
  };

  struct promise_type {
    std::coroutine_handle<> caller;
    std::optional<Result<T>> result;

    // Without a constructor, the coroutine's arguments would initialise the members.
    promise_type() = default;
    Task get_return_object() { return Task(Handle::from_promise(*this)); }
    std::suspend_always initial_suspend() { return {}; }
    ResumeCaller final_suspend() noexcept { return {}; }
    void return_value(Result<T> value) { result.emplace(std::move(value)); }
    void unhandled_exception() { std::terminate(); }
  };

  Task(Task&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  ~Task() {
    if (handle_) handle_.destroy();
  }

  bool await_ready() const { return false; }
  Handle await_suspend(std::coroutine_handle<> caller) {
    handle_.promise().caller = caller;
    return handle_;
  }
  Result<T> await_resume() { return std::move(*handle_.promise().result); }

 private:
  explicit Task(Handle handle) : handle_(handle) {}

  Handle handle_;
};

// A coroutine that starts at once, runs beside its caller and frees itself.
struct Detached {
  struct promise_type {
    Detached get_return_object() { return {}; }
    std::suspend_never initial_suspend() { return {}; }
    std::suspend_never final_suspend() noexcept { return {}; }
    void return_void() {}
    void unhandled_exception() { std::terminate(); }
  };
};

// NOLINTEND(readability-convert-member-functions-to-static)

}  // namespace keyleaf::server

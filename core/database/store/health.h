// Whether the database takes writes. Thread-safe.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string_view>

#include "keyleaf/error.h"
#include "keyleaf/options.h"
#include "keyleaf/replica.h"

namespace keyleaf::database {

class Health {
 public:
  using Listener = std::function<void(Severity, std::string_view)>;

  explicit Health(Listener listener) : listener_(std::move(listener)) {}

  void tell(Severity severity, std::string_view message) const;

  // A write failed and left the files as they were. Writes are refused until recover().
  void suspend(const Error& cause);
  void recover();
  // The files or the pages in memory are in an unknown state. Only reopening mends that.
  void fail(const Error& cause);

  // A stored page could not be read. That refuses no write by itself.
  void note_damage(const Error& cause);

  Result<> status() const;
  StorageTrouble trouble() const;
  bool is_suspended() const;
  void require_not_failed() const;

 private:
  Listener listener_;
  mutable std::mutex mutex_;
  std::optional<Error> suspension_;
  std::optional<Error> failure_;
  std::optional<Error> damage_;
};

}  // namespace keyleaf::database

// Whether the database takes writes. Thread-safe.
#pragma once

#include <functional>
#include <mutex>
#include <optional>
#include <string>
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

  // The reserve cannot be kept up, so writes that add data are refused.
  void note_shortage(const Error& cause);
  // A write failed and left the files as they were. Writes are refused, though if the disk was
  // merely full, those that remove data may try.
  void suspend(const Error& cause);
  // Each ends one of those two.
  void end_shortage() { end(shortage_); }
  void resume() { end(suspension_); }
  // The files or the pages in memory are in an unknown state. Only reopening mends that.
  void fail(const Error& cause);
  // The same, where reopening would not: the message says what to do instead.
  void give_up(std::string message);

  // A stored page could not be read. That refuses no write by itself.
  void note_damage(const Error& cause);

  // For a write that adds data.
  Result<> status() const;
  Result<> status_for_removal() const;
  std::optional<Error> shortage() const;
  StorageTrouble trouble() const;
  bool is_suspended() const;
  void require_not_failed() const;

 private:
  void end(std::optional<Error>& trouble);

  Listener listener_;
  mutable std::mutex mutex_;
  std::optional<Error> shortage_;
  std::optional<Error> suspension_;
  std::optional<Error> failure_;
  std::optional<Error> damage_;
  std::size_t damage_reports_ = 0;
};

}  // namespace keyleaf::database

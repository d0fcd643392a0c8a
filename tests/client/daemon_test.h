// A fixture for the library against a real daemon that can be killed and started again.
#pragma once

#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include <optional>
#include <string>
#include <variant>

#include "keyleaf/client/client.h"
#include "support/process.h"

namespace keyleaf::client {

template <typename T>
std::optional<ErrorCode> failure_of(const Result<T>& result) {
  if (result) return std::nullopt;
  return result.error().code;
}

inline std::string text_of(const Key& key) {
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return std::to_string(*integer);
  return std::get<std::string>(key);
}

inline std::string text_of(const std::optional<Value>& value) {
  return value ? std::get<std::string>(*value) : "absent";
}

// Such as "insert a=1".
inline std::string text_of(const WatchEvent& event) {
  switch (event.kind) {
    case EventKind::kInsert: return "insert " + text_of(event.key) + "=" + text_of(event.value);
    case EventKind::kDelete: return "delete " + text_of(event.key);
    case EventKind::kExpire: return "expire " + text_of(event.key);
    case EventKind::kDeleteRange: return "clear " + event.range.prefix.value_or("");
    case EventKind::kDrop: return "drop";
    default: return "other";
  }
}

class DaemonTest : public ::testing::Test {
 protected:
  DaemonTest() { start_daemon(); }

  // In place of any that runs, which is killed.
  void start_daemon(const testing::Arguments& flags = {}) {
    testing::Arguments command{KEYLEAFD_PROGRAM, "--listen", address, "--data-dir",
                               directory / "data"};
    command.insert(command.end(), flags.begin(), flags.end());
    daemon.emplace(command);
    ASSERT_TRUE(testing::eventually([this] { return daemon->out().contains("listening"); }));
  }

  std::string stored(const Key& key) const { return text_of(client.search("", key).value().value); }

  testing::TempDirectory directory;
  std::string address = testing::free_address();
  std::optional<testing::Process> daemon;
  Client client{{.address = address}};
};

}  // namespace keyleaf::client

// A database on a simulated disk, with the means to damage it and to hear what it says.
#pragma once

#include <gmock/gmock.h>

#include "core/support/test_database.h"

namespace keyleaf::testing {

inline constexpr const char* kPagesFile = "db/pages";
inline constexpr std::size_t kBlockBytes = limits::kMinPageBytes;

struct Saved {
  Rows rows;
  Losses losses;
};

inline Saved save(const Index& index) {
  Scan scan = must(index.scan({.any_order = true, .skip_damaged = true}));
  Rows rows = read_all(scan);
  if (index.options().kind == IndexKind::kHash) std::ranges::sort(rows);
  return {std::move(rows), scan.losses()};
}

class FaultyDatabase : public ::testing::Test {
 protected:
  Options options() {
    Options made = on(disk, background);
    made.scrub_bytes_per_second = 0;
    made.history_bytes = history_bytes;
    made.on_event = [this](Severity /*level*/, std::string_view text) {
      events.emplace_back(text);
    };
    return made;
  }

  void flip(const std::string& file, std::size_t offset) const {
    std::string bytes = disk->files().at(file);
    bytes.at(offset) ^= 0x40;
    disk->overwrite(file, bytes);
  }

  // Flips a bit wherever the page file has the text.
  void damage(std::string_view text) const {
    const std::string bytes = disk->files().at(kPagesFile);
    ASSERT_THAT(bytes, ::testing::HasSubstr(std::string(text)));
    for (auto at = bytes.find(text); at != std::string::npos; at = bytes.find(text, at + 1)) {
      flip(kPagesFile, at);
    }
  }

  // The database goes on with the old disk until it is closed.
  void kill(std::optional<TestDatabase>& db) {
    const auto old = std::exchange(disk, disk->after_kill());
    db.reset();
  }

  std::shared_ptr<SimulatedFileSystem> disk = std::make_shared<SimulatedFileSystem>();
  std::shared_ptr<ManualEnvironment> background = std::make_shared<ManualEnvironment>();
  std::vector<std::string> events;
  std::uint64_t history_bytes = 0;  // Or damage() would find each value there too.
};

}  // namespace keyleaf::testing

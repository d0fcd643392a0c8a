// A database with the short calls that tests want. An unexpected error throws.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "core/support/manual_environment.h"
#include "core/support/simulated_file_system.h"
#include "keyleaf/database.h"

namespace keyleaf::testing {

using TestKey = std::variant<std::int64_t, std::string>;
using Row = std::pair<TestKey, std::string>;
using Rows = std::vector<Row>;
// Every index's records, sorted by key.
using Dump = std::map<std::string, Rows>;

Key view(const TestKey& key);
TestKey own(Key key);
// A record's value.
std::string fields(const std::vector<std::int32_t>& values);

template <typename T>
T must(Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  if constexpr (!std::is_void_v<T>) return std::move(*result);
}

// "ok", or the error as "<code>: <message>".
std::string describe(const Result<>& result);

template <typename T>
std::string status_of(const Result<T>& result) {
  return describe(result ? Result<>() : std::unexpected(result.error()));
}

Rows read_all(Scan& scan);
Rows read_all(const Index& index, const ScanOptions& options = {.any_order = true});

Options in_memory();
// In the directory "db", with the smallest cache and reserve, and with checkpoints only when asked
// for. Nothing runs in the background, unless the environment does that.
Options on(std::shared_ptr<FileSystem> file_system,
           std::shared_ptr<Environment> environment = std::make_shared<ManualEnvironment>());

class TestDatabase {
 public:
  explicit TestDatabase(const Options& options = in_memory())
      : database_(must(Database::open(options))) {}

  Database* operator->() const { return database_.get(); }
  Database& operator*() const { return *database_; }
  Index index(std::string_view name) const { return must(database_->index(name)); }

  void create(std::string_view name, const IndexOptions& options = {}) const;
  Result<Outcome> run(std::string_view index, const Operation& operation) const;
  Result<Outcome> try_put(std::string_view index, const TestKey& key, std::string_view value) const;
  void put(std::string_view index, const TestKey& key, std::string_view value = "v") const;
  void erase(std::string_view index, const TestKey& key) const;
  std::optional<std::string> get(std::string_view name, const TestKey& key) const;

  // On the keys [first, end), in batches. Values are `value_of` the key.
  void fill(std::string_view index, std::int64_t first, std::int64_t end,
            std::size_t value_bytes = 40) const;
  void erase(std::string_view index, std::int64_t first, std::int64_t end) const;
  static std::string value_of(std::int64_t key, std::size_t bytes = 40);

  Dump dump() const;
  // What a check of everything finds.
  std::vector<std::string> problems() const { return must(database_->check()).problems; }

 private:
  void run_over(std::string_view index, Action action, std::int64_t first, std::int64_t end,
                std::size_t value_bytes) const;

  std::unique_ptr<Database> database_;
};

}  // namespace keyleaf::testing

#include "core/support/test_database.h"

#include <algorithm>
#include <array>

namespace keyleaf::testing {

Key view(const TestKey& key) {
  return std::visit([](const auto& held) { return Key(held); }, key);
}

TestKey own(Key key) {
  if (key.type() == KeyType::kInteger) return key.integer();
  return std::string(key.bytes());
}

std::string fields(const std::vector<std::int32_t>& values) {
  return {reinterpret_cast<const char*>(values.data()), values.size() * sizeof(std::int32_t)};
}

std::string describe(const Result<>& result) {
  constexpr std::array kCodes{"invalid", "not found", "exists",    "precondition", "exhausted",
                              "aborted", "cancelled", "data loss", "unavailable",  "out of range"};
  if (result) return "ok";
  return kCodes.at(static_cast<std::size_t>(result.error().code)) + (": " + result.error().message);
}

Rows read_all(Scan& scan) {
  Rows rows;
  const auto collect = [&](Key key, Value value) {
    rows.emplace_back(own(key), value.bytes);
    return true;
  };
  while (must(scan.next(collect))) {
  }
  return rows;
}

Rows read_all(const Index& index, const ScanOptions& options) {
  Scan scan = must(index.scan(options));
  Rows rows = read_all(scan);
  if (index.options().kind == IndexKind::kHash) std::ranges::sort(rows);
  return rows;
}

Options in_memory() { return {.in_memory = true}; }

Options on(std::shared_ptr<FileSystem> file_system, std::shared_ptr<Environment> environment) {
  return {.directory = "db",
          .cache_bytes = limits::kMinCachePages * limits::kMinPageBytes,
          .checkpoint_interval = std::chrono::hours(1),
          .file_system = std::move(file_system),
          .environment = std::move(environment),
          .reserve_bytes = 0};
}

void TestDatabase::create(std::string_view name, const IndexOptions& options) const {
  must(database_->create_index(name, options));
}

Result<Outcome> TestDatabase::run(std::string_view index, const Operation& operation) const {
  Batch batch;
  batch.use_index(index);
  batch.add(operation);
  Answers answers;
  if (auto applied = database_->apply(batch, answers); !applied) {
    return std::unexpected(applied.error());
  }
  return answers[0].outcome;
}

Result<Outcome> TestDatabase::try_put(std::string_view index, const TestKey& key,
                                      std::string_view value) const {
  return run(index, {Action::kInsert, view(key), Value{value}});
}

void TestDatabase::put(std::string_view index, const TestKey& key, std::string_view value) const {
  must(try_put(index, key, value));
}

void TestDatabase::erase(std::string_view index, const TestKey& key) const {
  must(run(index, {Action::kDelete, view(key)}));
}

std::optional<std::string> TestDatabase::get(std::string_view name, const TestKey& key) const {
  std::string value;
  if (!must(index(name).search(view(key), value))) return std::nullopt;
  return value;
}

std::string TestDatabase::value_of(std::int64_t key, std::size_t bytes) {
  std::string value = std::to_string(key);
  value.resize(bytes, '.');
  return value;
}

void TestDatabase::run_over(std::string_view index, Action action, std::int64_t first,
                            std::int64_t end, std::size_t value_bytes) const {
  Batch batch;
  Answers answers;
  for (std::int64_t key = first; key < end;) {
    batch.clear();
    batch.use_index(index);
    for (; key < end && batch.size() < 500 && batch.bytes() < limits::kMiB; ++key) {
      batch.add({action, Key(key), Value{value_of(key, value_bytes)}});
    }
    must(database_->apply(batch, answers));
  }
}

void TestDatabase::fill(std::string_view index, std::int64_t first, std::int64_t end,
                        std::size_t value_bytes) const {
  run_over(index, Action::kInsert, first, end, value_bytes);
}

void TestDatabase::erase(std::string_view index, std::int64_t first, std::int64_t end) const {
  run_over(index, Action::kDelete, first, end, 0);
}

Dump TestDatabase::dump() const {
  Dump dump;
  for (const IndexInfo& info : database_->list_indexes()) {
    dump[info.name] = read_all(index(info.name));
  }
  return dump;
}

}  // namespace keyleaf::testing

// A database on a simulated disk, with a clock and a sweep that move only when a test says so.
#pragma once

#include <gmock/gmock.h>

#include "core/disk_faults/faulty_database.h"
#include "core/support/mirror.h"
#include "keyleaf/backup.h"

namespace keyleaf::testing {

using namespace std::chrono_literals;  // NOLINT(google-build-using-namespace)
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::StartsWith;

using Lines = std::vector<std::string>;

// As in "insert 5 five", or the error at the end.
inline Lines drain(Watch& watch) {
  constexpr std::array kKinds{"", "insert", "delete", "expire", "delete-range", "load", "drop"};
  Lines lines;
  const auto visit = [&](const WatchEvent& event) {
    std::string& line = lines.emplace_back(kKinds.at(std::to_underlying(event.kind)));
    if (event.kind > EventKind::kExpire) return;
    line += ' ' + (event.key.type() == KeyType::kBytes ? std::string(event.key.bytes())
                                                       : std::to_string(event.key.integer()));
    if (event.value && !event.value->is_record)
      line.append(" ").append(event.value->bytes.substr(0, 20));
    if (event.previous) line += " (of several)";
  };
  Result<bool> more = true;
  while (more.value_or(false)) more = watch.next(visit);
  if (!more) lines.push_back(status_of(more));
  return lines;
}

class Application : public FaultyDatabase {
 protected:
  Application() {
    history_bytes = limits::kMiB;
    open();
  }

  void open() {
    Options made = options();
    made.cache_bytes = 4 * limits::kMiB;
    made.sync = sync;
    db.emplace(made);
  }
  void restart() {
    db.reset();
    open();
  }
  void crash() {
    const auto old = std::exchange(disk, disk->after_power_cut(0));
    db.reset();
    open();
  }
  void restore_a_backup(const std::function<void()>& meanwhile = [] {}) {
    Backup backup(must((*db)->snapshot()));
    std::string file;
    std::string piece;
    for (bool more = true; more; file += piece) more = must(backup.next(piece));
    meanwhile();
    db.reset();
    disk = std::make_shared<SimulatedFileSystem>();
    disk->put("backups/file", file);
    must(restore("backups/file", options()));
    open();
  }

  // Lets time pass, with no sweep.
  void pass(std::chrono::milliseconds time) { background->advance(time); }
  void sweep() { background->tick(0ms); }

  Answers apply(const Operation& operation, const Lifetime& lifetime = {},
                std::string_view index = kDefaultIndex) {
    Batch batch;
    batch.use_index(index);
    batch.add(operation, lifetime);
    Answers answers;
    must((*db)->apply(batch, answers));
    return answers;
  }
  Revision put(std::int64_t key, std::string_view value = "v", const Lifetime& lifetime = {}) {
    return apply({Action::kInsert, Key(key), Value{value}}, lifetime).revision();
  }
  void put_each(std::int64_t first, std::int64_t end, const Lifetime& lifetime) {
    Batch batch;
    for (; first < end; ++first) batch.add({Action::kInsert, Key(first), Value{"v"}}, lifetime);
    Answers answers;
    must((*db)->apply(batch, answers));
  }
  std::optional<std::string> get(std::int64_t key) const { return db->get(kDefaultIndex, key); }
  std::optional<Lifetime> lifetime_of(std::int64_t key) const {
    return must(db->index(kDefaultIndex).lifetime(Key(key)));
  }

  LeaseId grant(std::chrono::milliseconds ttl) {
    return must((*db)->apply(LeaseRequest{.ttl = ttl})).lease;
  }
  Result<LeaseAnswer> ask(LeaseAction action, LeaseId lease, std::string_view lock = "") {
    return (*db)->apply(LeaseRequest{.action = action, .lease = lease, .lock = lock});
  }
  TransactionResult run(const Transaction& transaction) {
    TransactionResult result;
    must((*db)->apply(transaction, result));
    return result;
  }
  bool holds(const Check& check) { return run({.checks = {check}}).committed(); }

  Watch watch(const WatchOptions& from = {}, std::string_view index = kDefaultIndex) const {
    return must((*db)->watch(index, from));
  }
  Lines events_after(Revision revision, std::string_view index = kDefaultIndex) const {
    Result<Watch> opened = (*db)->watch(index, {.after = revision});
    return opened ? drain(*opened) : Lines{status_of(opened)};
  }

  SyncMode sync = SyncMode::kAlways;
  std::optional<TestDatabase> db;
};

}  // namespace keyleaf::testing

// Loads the real daemon and Redis, kills each, and measures the way back. Both sync every write,
// and both hold all the data in memory. Redis keeps its default of rewriting its log as it grows.
#include <csignal>

#include "bench/keyleaf_server.h"
#include "bench/redis.h"
#include "bench/scoreboard.h"
#include "support/disk_usage.h"

namespace keyleaf::bench {
namespace {

namespace fs = std::filesystem;
using testing::Process;

class Server {
 public:
  virtual ~Server() = default;

  // Returns once it serves.
  virtual Process& start(const fs::path& directory) = 0;
  virtual void load(Keys keys) = 0;
  virtual std::size_t records() = 0;
  virtual void compact() = 0;
};

class Keyleaf final : public Server {
 public:
  Process& start(const fs::path& directory) override { return server_.emplace(directory); }
  void load(Keys keys) override { pipe(server_->connect(), client::Action::kInsert, keys); }
  std::size_t records() override { return server_->connect().get_index({}).value().records; }
  void compact() override { server_->connect().compact_all().value(); }

 private:
  std::optional<KeyleafServer> server_;
};

class Redis final : public Server {
 public:
  Process& start(const fs::path& directory) override {
    const testing::Arguments rewriting{"--auto-aof-rewrite-percentage", "100"};
    return server_.emplace(directory, rewriting).process();
  }

  void load(Keys keys) override {
    server_->set(keys, 8, kBatchSize);
    // A kill would leave the rewriting child behind.
    wait_for_rewrite();
  }

  std::size_t records() override { return static_cast<std::size_t>(ask({"DBSIZE"})->integer); }

  void compact() override {
    wait_for_rewrite();
    ask({"BGREWRITEAOF"});
    wait_for_rewrite();
  }

 private:
  RedisReply ask(RedisCommand command) { return server_->connect().ask(command); }

  void wait_for_rewrite() {
    RedisConnection connection = server_->connect();
    const bool ended = testing::eventually([&] {
      return text_of(*connection.ask({"INFO", "persistence"}))
          .contains("aof_rewrite_in_progress:0");
    });
    require(ended, "Redis's rewrite did not end");
  }

  std::optional<RedisServer> server_;
};

void measure(Scoreboard& board, const std::string& name, Server&& server, std::size_t records) {
  const testing::TempDirectory data;
  const auto per_record = [&](const std::string& work, std::size_t bytes) {
    board.add(work, name, static_cast<double>(bytes) / static_cast<double>(records));
  };

  Process& first = server.start(data.path());
  server.load(shuffled_keys(records, 1));
  per_record("peak memory, bytes a record", first.proc_status("VmHWM") * 1024);
  first.signal(SIGKILL);
  first.wait();
  per_record("disk after the kill, bytes a record", testing::disk_usage(data.path()));

  board.add("recovery, ms", name, 1e3 * seconds_of([&] { server.start(data.path()); }));
  require(server.records() == records, name + "'s records after recovery");
  server.compact();
  per_record("disk after compaction, bytes a record", testing::disk_usage(data.path()));
}

void run(Scoreboard& board, std::size_t records) {
  measure(board, "Keyleaf", Keyleaf(), records);
  measure(board, "Redis", Redis(), records);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}

// Loads the real daemon and Redis, kills each, and measures the way back. Both sync every write,
// and both hold all the data in memory. Redis keeps its default of rewriting its log as it grows.
#include <hiredis/hiredis.h>

#include <csignal>
#include <memory>

#include "bench/scoreboard.h"
#include "bench/workload.h"
#include "keyleaf/client/client.h"
#include "support/process.h"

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
  Process& start(const fs::path& directory) override {
    daemon_.emplace(KEYLEAFD, testing::Arguments{"--data-dir", directory, "--cache-size", "4GiB"});
    return *daemon_;
  }

  void load(Keys keys) override {
    client::Pipeline pipeline = connect().pipeline({}, [](const client::PipelineReply&) {}).value();
    client::PipelineBatch batch;
    in_batches(keys, [&](Keys some) {
      batch.clear();
      for (const std::int64_t key : some)
        batch.add(client::Action::kInsert, key, ValueOf(key).view());
      pipeline.send(batch).value();
    });
    pipeline.finish().value();
  }

  std::size_t records() override { return connect().get_index({}).value().records; }
  void compact() override { connect().compact_all().value(); }

 private:
  client::Client connect() const { return client::Client({.address = daemon_->address()}); }

  std::optional<testing::Daemon> daemon_;
};

class Redis final : public Server {
 public:
  Process& start(const fs::path& directory) override {
    const std::string socket = sockets_ / "redis";
    process_.emplace(testing::Arguments{"redis-server", "--port", "0", "--unixsocket", socket,
                                        "--dir", directory, "--save", "", "--appendonly", "yes",
                                        "--appendfsync", "always"});
    const bool serves = testing::eventually([&] {
      connection_.reset(redisConnectUnix(socket.c_str()));
      return connection_->err == 0 && ask("PING")->type == REDIS_REPLY_STATUS;
    });
    require(serves, "Redis did not start: " + process_->out());
    return *process_;
  }

  void load(Keys keys) override {
    in_batches(keys, [&](Keys some) {
      for (const std::int64_t& key : some) {
        redisAppendCommand(connection_.get(), "SET %b %b", &key, sizeof key,
                           ValueOf(key).view().data(), kValueBytes);
      }
      for (std::size_t left = some.size(); left > 0; --left) next_reply();
    });
    // A kill would leave the rewriting child behind.
    wait_for_rewrite();
  }

  std::size_t records() override { return static_cast<std::size_t>(ask("DBSIZE")->integer); }

  void compact() override {
    wait_for_rewrite();
    ask("BGREWRITEAOF");
    wait_for_rewrite();
  }

 private:
  using Reply = std::unique_ptr<redisReply, decltype(&freeReplyObject)>;

  Reply next_reply() {
    void* reply = nullptr;
    require(redisGetReply(connection_.get(), &reply) == REDIS_OK, "a reply from Redis");
    return {static_cast<redisReply*>(reply), freeReplyObject};
  }

  Reply ask(const char* command) {
    redisAppendCommand(connection_.get(), command);
    return next_reply();
  }

  void wait_for_rewrite() {
    const bool ended = testing::eventually([&] {
      return std::string_view(ask("INFO persistence")->str).contains("aof_rewrite_in_progress:0");
    });
    require(ended, "Redis's rewrite did not end");
  }

  testing::TempDirectory sockets_;
  std::optional<Process> process_;
  std::unique_ptr<redisContext, decltype(&redisFree)> connection_{nullptr, redisFree};
};

void measure(Scoreboard& board, const std::string& name, Server&& server, std::size_t records) {
  const testing::TempDirectory data;
  const auto per_record = [&](const std::string& work, std::size_t bytes) {
    board.add(work, name, static_cast<double>(bytes) / static_cast<double>(records));
  };
  const auto disk_bytes = [&] {
    std::size_t total = 0;
    for (const auto& entry : fs::recursive_directory_iterator(data.path())) {
      if (entry.is_regular_file()) total += entry.file_size();
    }
    return total;
  };

  Process& first = server.start(data.path());
  server.load(shuffled_keys(records, 1));
  per_record("peak memory, bytes a record", first.proc_status("VmHWM") * 1024);
  first.signal(SIGKILL);
  first.wait();
  per_record("disk after the kill, bytes a record", disk_bytes());

  board.add("recovery, ms", name, 1e3 * seconds_of([&] { server.start(data.path()); }));
  require(server.records() == records, name + "'s records after recovery");
  server.compact();
  per_record("disk after compaction, bytes a record", disk_bytes());
}

void run(Scoreboard& board, std::size_t records) {
  measure(board, "Keyleaf", Keyleaf(), records);
  measure(board, "Redis", Redis(), records);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}

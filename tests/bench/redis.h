// A Redis server on loopback, and connections to it.
#pragma once

#include <hiredis/hiredis.h>

#include <filesystem>
#include <functional>
#include <initializer_list>
#include <memory>
#include <string>
#include <string_view>

#include "bench/workload.h"
#include "support/process.h"

namespace keyleaf::bench {

using RedisReply = std::unique_ptr<redisReply, decltype(&freeReplyObject)>;
using RedisCommand = std::initializer_list<std::string_view>;

class RedisConnection {
 public:
  explicit RedisConnection(const std::string& port);

  bool is_open() const { return context_->err == 0; }
  void append(RedisCommand command);
  void flush();
  RedisReply next_reply();
  RedisReply ask(RedisCommand command);

 private:
  std::unique_ptr<redisContext, decltype(&redisFree)> context_;
};

// It takes no snapshots, and syncs its log before every answer. The constructor returns once it
// serves.
class RedisServer {
 public:
  // Unless told otherwise it never rewrites its log, which is its fastest.
  explicit RedisServer(const std::filesystem::path& directory,
                       const testing::Arguments& flags = {});

  const std::string& port() const { return port_; }
  testing::Process& process() { return process_; }
  RedisConnection connect() const { return RedisConnection(port_); }

  // Keeps a batch in flight on each connection, and returns how many replies were right. Several
  // connections suit Redis better than one, from which it reads only 16 KiB between two syncs.
  std::size_t exchange(
      Keys keys, std::size_t connections, std::size_t batch_size,
      const std::function<void(RedisConnection&, std::int64_t key)>& append,
      const std::function<bool(const redisReply&, std::int64_t key)>& is_right) const;

  std::size_t set(Keys keys, std::size_t connections, std::size_t batch_size) const;
  std::size_t get(Keys keys, std::size_t connections, std::size_t batch_size) const;

 private:
  std::string port_;
  testing::Process process_;
};

inline std::string_view text_of(const redisReply& reply) { return {reply.str, reply.len}; }

}  // namespace keyleaf::bench

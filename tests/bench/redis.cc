#include "bench/redis.h"

#include <array>
#include <vector>

#include "bench/scoreboard.h"

namespace keyleaf::bench {
namespace {

std::string free_port() {
  const std::string address = testing::free_address();
  return address.substr(address.find(':') + 1);
}

testing::Arguments redis_command(const std::string& port, const std::filesystem::path& directory,
                                 const testing::Arguments& flags) {
  testing::Arguments command{"redis-server", "--bind", "127.0.0.1", "--port", port};
  command.insert(command.end(), {"--dir", directory, "--save", "", "--appendonly", "yes"});
  command.insert(command.end(), {"--appendfsync", "always", "--auto-aof-rewrite-percentage", "0"});
  command.insert(command.end(), flags.begin(), flags.end());
  return command;
}

}  // namespace

RedisConnection::RedisConnection(const std::string& port)
    : context_(redisConnect("127.0.0.1", std::stoi(port)), redisFree) {}

void RedisConnection::append(RedisCommand command) {
  std::array<const char*, 8> words{};
  std::array<std::size_t, 8> sizes{};
  for (std::size_t i = 0; const std::string_view word : command) {
    words.at(i) = word.data();
    sizes.at(i++) = word.size();
  }
  redisAppendCommandArgv(context_.get(), static_cast<int>(command.size()), words.data(),
                         sizes.data());
}

void RedisConnection::flush() {
  for (int done = 0; done == 0;) {
    require(redisBufferWrite(context_.get(), &done) == REDIS_OK, "a write to Redis");
  }
}

RedisReply RedisConnection::next_reply() {
  void* reply = nullptr;
  if (redisGetReply(context_.get(), &reply) != REDIS_OK) require(false, "a reply from Redis");
  return {static_cast<redisReply*>(reply), freeReplyObject};
}

RedisReply RedisConnection::ask(RedisCommand command) {
  append(command);
  return next_reply();
}

RedisServer::RedisServer(const std::filesystem::path& directory, const testing::Arguments& flags)
    : port_(free_port()), process_(redis_command(port_, directory, flags)) {
  const bool serves = testing::eventually([this] {
    RedisConnection connection = connect();
    return connection.is_open() && connection.ask({"PING"})->type == REDIS_REPLY_STATUS;
  });
  require(serves, "Redis did not start: " + process_.out());
}

std::size_t RedisServer::exchange(
    Keys keys, std::size_t connections, std::size_t batch_size,
    const std::function<void(RedisConnection&, std::int64_t)>& append,
    const std::function<bool(const redisReply&, std::int64_t)>& is_right) const {
  struct Line {
    RedisConnection connection;
    Keys awaited;
  };
  std::vector<Line> lines;
  while (lines.size() < connections) lines.push_back({connect(), {}});
  std::size_t right = 0;
  for (std::size_t turn = 0, answered = 0, total = keys.size(); answered < total; ++turn) {
    auto& [connection, awaited] = lines[turn % connections];
    for (const std::int64_t key : awaited)
      right += is_right(*connection.next_reply(), key) ? 1U : 0U;
    answered += awaited.size();
    awaited = keys.first(std::min(batch_size, keys.size()));
    keys = keys.subspan(awaited.size());
    for (const std::int64_t key : awaited) append(connection, key);
    connection.flush();
  }
  return right;
}

std::size_t RedisServer::set(Keys keys, std::size_t connections, std::size_t batch_size) const {
  return exchange(
      keys, connections, batch_size,
      [](RedisConnection& to, std::int64_t key) {
        to.append({"SET", bytes_of_key(key), ValueOf(key).view()});
      },
      [](const redisReply& reply, std::int64_t /*key*/) { return text_of(reply) == "OK"; });
}

std::size_t RedisServer::get(Keys keys, std::size_t connections, std::size_t batch_size) const {
  return exchange(
      keys, connections, batch_size,
      [](RedisConnection& to, std::int64_t key) { to.append({"GET", bytes_of_key(key)}); },
      [](const redisReply& reply, std::int64_t key) {
        return ValueOf::matches(key, text_of(reply));
      });
}

}  // namespace keyleaf::bench

#include "server/net/resolver.h"

#include <netdb.h>

#include <algorithm>
#include <asio/ip/tcp.hpp>
#include <chrono>
#include <cstring>
#include <future>
#include <map>
#include <memory>
#include <mutex>
#include <optional>
#include <thread>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server {
namespace {

using Resolution = Result<std::vector<asio::ip::address>>;
using LookUp = std::shared_future<Resolution>;

constexpr std::chrono::milliseconds kGiveUpCheck{50};

Failure unresolved(std::string_view cause) {
  return fail(ErrorCode::kNotFound, "cannot resolve the host: {}", cause);
}

Resolution ask_resolver(const std::string& host) {
  const addrinfo hints{.ai_socktype = SOCK_STREAM};
  addrinfo* found = nullptr;
  const int error = ::getaddrinfo(host.c_str(), nullptr, &hints, &found);
  if (error != 0) return unresolved(::gai_strerror(error));
  const std::unique_ptr<addrinfo, decltype(&::freeaddrinfo)> owner(found, ::freeaddrinfo);
  std::vector<asio::ip::address> addresses;
  for (const addrinfo* entry = found; entry != nullptr; entry = entry->ai_next) {
    asio::ip::tcp::endpoint endpoint;
    std::memcpy(endpoint.data(), entry->ai_addr, entry->ai_addrlen);
    if (std::ranges::count(addresses, endpoint.address()) == 0) {
      addresses.push_back(endpoint.address());
    }
  }
  return addresses;
}

bool ends_within(const LookUp& look_up, std::chrono::milliseconds time) {
  return look_up.wait_for(time) == std::future_status::ready;
}

// Callers that give up and try again share the look-up that is under way, which bounds the threads.
// Those touch nothing but their own promise, and so may outlast main().
std::optional<LookUp> join_or_start(const std::string& host) {
  static std::mutex mutex;
  static std::map<std::string, LookUp> under_way;
  const std::scoped_lock lock(mutex);
  std::erase_if(under_way, [](const auto& it) { return ends_within(it.second, {}); });
  if (const auto found = under_way.find(host); found != under_way.end()) return found->second;
  if (under_way.size() >= limits::kMaxKnownNodes) return std::nullopt;

  std::promise<Resolution> answer;
  const LookUp look_up = answer.get_future().share();
  std::thread([host, answer = std::move(answer)]() mutable {
    answer.set_value(ask_resolver(host));
  }).detach();
  return under_way[host] = look_up;
}

}  // namespace

Result<std::vector<asio::ip::address>> resolve(const std::string& host, const GivesUp& gives_up) {
  std::error_code is_a_name;
  const asio::ip::address literal = asio::ip::make_address(host, is_a_name);
  if (!is_a_name) return std::vector{literal};

  const std::optional<LookUp> look_up = join_or_start(host);
  if (!look_up) return unresolved("too many other look-ups await the resolver");
  while (!ends_within(*look_up, kGiveUpCheck)) {
    if (gives_up && gives_up()) return unresolved("the resolver has not answered");
  }
  return look_up->get();
}

}  // namespace keyleaf::server

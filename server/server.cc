#include "server/server.h"

#include <asio/io_context.hpp>
#include <asio/steady_timer.hpp>
#include <chrono>
#include <thread>
#include <utility>

#include "server/monitoring/http.h"
#include "server/monitoring/metrics.h"
#include "server/rpc/admission.h"
#include "server/rpc/transport.h"
#include "server/service/backend.h"
#include "server/service/routes.h"

namespace keyleaf::server {
namespace {

constexpr std::chrono::milliseconds kTick{100};
constexpr std::chrono::milliseconds kGrace{1000};
constexpr std::chrono::milliseconds kLastWords{250};

}  // namespace

class Server::Impl {
 public:
  Impl(Database& database, Listener listener, const ServerOptions& options,
       std::optional<Listener> metrics)
      : listener_(std::move(listener)),
        keyring_(options.keyring),
        backend_(database, options),
        admission_(*keyring_, options.request_bytes),
        monitor_(options.slow_request),
        transport_(routes(backend_), {*keyring_, admission_, backend_.replies, monitor_},
                   options.threads) {
    if (metrics) {
      http_.emplace(
          std::move(*metrics),
          HttpEndpoint::Pages{
              .metrics = [this] { return render_metrics(backend_, admission_, monitor_); },
              .health = [this] { return backend_.health(); }});
    }
    tick();
    timer_thread_ = std::thread([this] { timers_.run(); });
    listener_.start([this](int socket) { transport_.adopt(socket); });
  }

  ~Impl() {  // NOLINT(bugprone-exception-escape): a server that cannot stop must end the process.
    backend_.stopping.request_stop();
    listener_.stop();
    // gRPC cannot cancel a write that waits in the kernel for a frozen client.
    asio::steady_timer backstop(timers_, kGrace + kLastWords);
    backstop.async_wait([this](std::error_code) {
      listener_.sever_connections();
      if (backend_.node == nullptr) return;
      // There may be no leader to wait for.
      backend_.replica->stop_proposing();
      backend_.node->abandon_readers();
    });
    transport_.stop(kGrace);
    timers_.stop();
    timer_thread_.join();
  }

  std::size_t calls_in_progress() const { return admission_.calls_in_progress(); }

 private:
  // NOLINTBEGIN(misc-no-recursion): the handler runs later, from the event loop.
  void tick() {
    backend_.snapshots.expire(std::chrono::steady_clock::now());
    ticker_.expires_after(kTick);
    ticker_.async_wait([this](std::error_code) { tick(); });
  }
  // NOLINTEND(misc-no-recursion)

  Listener listener_;
  std::shared_ptr<const Keyring> keyring_;
  Backend backend_;
  Admission admission_;
  CallMonitor monitor_;
  Transport transport_;
  std::optional<HttpEndpoint> http_;
  asio::io_context timers_;
  asio::steady_timer ticker_{timers_};
  std::thread timer_thread_;
};

Server::Server(Database& database, Listener listener, const ServerOptions& options,
               std::optional<Listener> metrics)
    : impl_(std::make_unique<Impl>(database, std::move(listener), options, std::move(metrics))) {}

Server::~Server() = default;

std::size_t Server::calls_in_progress() const { return impl_->calls_in_progress(); }

}  // namespace keyleaf::server

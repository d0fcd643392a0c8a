#include "bench/callers.h"

#include <fmt/format.h>
#include <grpcpp/generic/generic_stub.h>

#include <csignal>

#include "bench/in_flight.h"
#include "bench/scoreboard.h"
#include "bench/watchers.h"
#include "etcd.grpc.pb.h"
#include "keyleaf/v1/index_service.grpc.pb.h"

namespace keyleaf::bench {
namespace {

namespace etcd = etcdserverpb;

template <typename Judge>
std::size_t call_search(const std::shared_ptr<grpc::Channel>& channel, Keys keys, Judge is_right) {
  v1::IndexService::Stub stub(channel);
  v1::SearchRequest request;
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_key()->set_integer(key[0]);
    return stub.AsyncSearch(context, request, queue);
  };
  return keep_in_flight<v1::SearchResponse>(keys, kCallsInFlight, 1, start, is_right);
}

// A range this short has one response, so on the wire it is a call like the others.
template <typename Judge>
std::size_t call_range(const std::shared_ptr<grpc::Channel>& channel, Keys starts, bool by_column,
                       Judge is_right) {
  grpc::TemplatedGenericStub<v1::RangeSearchRequest, v1::RangeSearchResponse> stub(channel);
  const std::string method = "/keyleaf.v1.IndexService/RangeSearch";
  v1::RangeSearchRequest request;
  request.set_limit(kScanRows);
  request.set_by_column(by_column);
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_range()->mutable_start()->set_integer(key[0]);
    auto call = stub.PrepareUnaryCall(context, method, request, queue);
    call->StartCall();
    return call;
  };
  return keep_in_flight<v1::RangeSearchResponse>(starts, kCallsInFlight, 1, start, is_right);
}

void fill_in(etcd::Store& request, const std::int64_t& key) {
  request.mutable_key()->assign(bytes_of_key(key));
  request.mutable_value()->assign(ValueOf(key).view());
}

void allow_a_moment(grpc::ClientContext& context) {
  context.set_deadline(std::chrono::system_clock::now() + std::chrono::milliseconds(100));
}

}  // namespace

Caller::Caller(const std::string& address) : channel_(open_channel(address)) {
  require(channel_->WaitForConnected(std::chrono::system_clock::now() + std::chrono::minutes(1)),
          "a connection to " + address);
}

std::size_t KeyleafCaller::insert(Keys keys) const {
  v1::IndexService::Stub stub(channel());
  v1::InsertRequest request;
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_key()->set_integer(key[0]);
    request.mutable_value()->mutable_data()->assign(ValueOf(key[0]).view());
    return stub.AsyncInsert(context, request, queue);
  };
  return keep_in_flight<v1::InsertResponse>(
      keys, kCallsInFlight, 1, start,
      [](Keys /*key*/, const auto& answer) { return answer.outcome() == v1::OUTCOME_INSERTED; });
}

std::size_t KeyleafCaller::search(Keys keys) const {
  return call_search(channel(), keys, [](Keys key, const auto& answer) {
    return ValueOf::matches(key[0], answer.value().data());
  });
}

std::size_t KeyleafCaller::search_unchecked(Keys keys) const {
  return call_search(channel(), keys, [](Keys /*key*/, const auto& /*answer*/) { return true; });
}

std::size_t KeyleafCaller::scan(Keys starts) const {
  return call_range(channel(), starts, false, [](Keys /*key*/, const auto& answer) {
    const auto right = std::ranges::count_if(answer.entries(), [](const v1::Entry& entry) {
      return ValueOf::matches(entry.key().integer(), entry.value().data());
    });
    return right == kScanRows;
  });
}

std::size_t KeyleafCaller::scan_by_column(Keys starts) const {
  return call_range(channel(), starts, true, [](Keys /*key*/, const auto& answer) {
    std::string_view values = answer.values().data();
    if (answer.integer_keys_size() != kScanRows || values.size() != kScanRows * kValueBytes) {
      return false;
    }
    return std::ranges::all_of(answer.integer_keys(), [&](std::int64_t key) {
      return ValueOf::matches(
          key, std::exchange(values, values.substr(kValueBytes)).substr(0, kValueBytes));
    });
  });
}

std::size_t KeyleafCaller::transfer(Keys keys) const {
  v1::IndexService::Stub stub(channel());
  v1::TransactRequest request;
  for (int side = 0; side < 2; ++side) {
    request.add_checks();
    request.add_operations();
  }
  const auto start = [&](Keys pair, auto* context, auto* queue) {
    for (const std::size_t side : {0U, 1U}) {
      v1::KeyCheck& check = *request.mutable_checks(static_cast<int>(side))->mutable_key();
      check.mutable_key()->set_integer(pair[side]);
      check.mutable_value()->mutable_data()->assign(ValueOf(pair[side]).view());
      v1::InsertRequest& insert =
          *request.mutable_operations(static_cast<int>(side))->mutable_insert();
      insert.mutable_key()->set_integer(pair[side]);
      insert.mutable_value()->mutable_data()->assign(ValueOf(pair[1 - side]).view());
    }
    return stub.AsyncTransact(context, request, queue);
  };
  return keep_in_flight<v1::TransactResponse>(
      keys, kCallsInFlight, 2, start,
      [](Keys /*pair*/, const auto& answer) { return answer.committed(); });
}

double KeyleafCaller::watch(std::size_t watchers, std::size_t events,
                            const std::function<void()>& write) const {
  v1::IndexService::Stub stub(channel());
  const auto open = [&](grpc::ClientContext* context, grpc::CompletionQueue* queue, void* tag) {
    v1::WatchRequest request;
    request.set_by_column(true);
    return stub.AsyncWatch(context, request, queue, tag);
  };
  const auto count = [](const v1::WatchResponse& response) {
    std::string_view values = response.values().data();
    for (int i = 0; i < response.kinds_size(); ++i) {
      const std::string_view value = values.substr(0, response.values().sizes(i));
      if (!ValueOf::matches(response.integer_keys(i), value)) require(false, "an event");
      values.remove_prefix(value.size());
    }
    return static_cast<std::size_t>(response.kinds_size());
  };
  return seconds_to_deliver<v1::WatchResponse>(
      watchers, events, open, [](auto& /*stream*/, void* /*tag*/) { return false; }, count, write);
}

std::size_t EtcdCaller::transfer(Keys keys) const {
  constexpr int kValue = 3;
  etcd::KV::Stub stub(channel());
  etcd::Transaction request;
  const auto start = [&](Keys pair, auto* context, auto* queue) {
    request.Clear();
    for (const std::size_t side : {0U, 1U}) {
      etcd::Transaction::Comparison& comparison = *request.add_comparisons();
      comparison.set_subject(kValue);
      comparison.mutable_key()->assign(bytes_of_key(pair[side]));
      comparison.mutable_value()->assign(ValueOf(pair[side]).view());
      etcd::Store& store = *request.add_steps()->mutable_store();
      store.set_key(comparison.key());
      store.mutable_value()->assign(ValueOf(pair[1 - side]).view());
    }
    return stub.AsyncTxn(context, request, queue);
  };
  return keep_in_flight<etcd::Committed>(
      keys, kCallsInFlight, 2, start,
      [](Keys /*pair*/, const auto& answer) { return answer.succeeded(); });
}

double EtcdCaller::watch(std::size_t watchers, std::size_t events,
                         const std::function<void()>& write) const {
  etcd::Watch::Stub stub(channel());
  const auto open = [&](grpc::ClientContext* context, grpc::CompletionQueue* queue, void* tag) {
    return stub.AsyncWatch(context, queue, tag);
  };
  const auto ask = [](auto& stream, void* tag) {
    etcd::Subscription all_keys;
    all_keys.mutable_range()->set_first(std::string(1, '\0'));
    all_keys.mutable_range()->set_end(std::string(1, '\0'));
    stream.Write(all_keys, tag);
    return true;
  };
  const auto count = [](const etcd::News& news) {
    for (const etcd::News::Change& change : news.changes()) {
      std::int64_t key = 0;
      change.pair().key().copy(reinterpret_cast<char*>(&key), sizeof key);
      if (!ValueOf::matches(key, change.pair().value())) require(false, "an event of etcd's");
    }
    return static_cast<std::size_t>(news.changes_size());
  };
  return seconds_to_deliver<etcd::News>(watchers, events, open, ask, count, write);
}

std::size_t EtcdCaller::put(Keys keys) const {
  etcd::KV::Stub stub(channel());
  etcd::Store request;
  const auto start = [&](Keys key, auto* context, auto* queue) {
    fill_in(request, key[0]);
    return stub.AsyncPut(context, request, queue);
  };
  return keep_in_flight<etcd::Stored>(keys, kCallsInFlight, 1, start,
                                      [](Keys /*key*/, const auto& /*answer*/) { return true; });
}

std::size_t EtcdCaller::put_in_transactions(Keys keys) const {
  etcd::KV::Stub stub(channel());
  etcd::Transaction request;
  const auto start = [&](Keys some, auto* context, auto* queue) {
    request.clear_steps();
    for (const std::int64_t& key : some) fill_in(*request.add_steps()->mutable_store(), key);
    return stub.AsyncTxn(context, request, queue);
  };
  return keep_in_flight<etcd::Committed>(
      keys, 16, 128, start, [](Keys /*some*/, const auto& answer) { return answer.succeeded(); });
}

bool EtcdCaller::takes_a_write() const {
  etcd::Store request;
  fill_in(request, -1);
  etcd::Stored response;
  grpc::ClientContext context;
  allow_a_moment(context);
  return etcd::KV::Stub(channel()).Put(&context, request, &response).ok();
}

bool EtcdCaller::leads() const {
  etcd::State state;
  grpc::ClientContext context;
  allow_a_moment(context);
  const bool answered = etcd::Maintenance::Stub(channel()).Status(&context, {}, &state).ok();
  return answered && state.leader() == state.header().member();
}

std::size_t EtcdCaller::read(Keys keys, bool serializable) const {
  etcd::KV::Stub stub(channel());
  etcd::Get request;
  request.set_serializable(serializable);
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_key()->assign(bytes_of_key(key[0]));
    return stub.AsyncRange(context, request, queue);
  };
  const auto is_right = [](Keys key, const etcd::Found& answer) {
    return answer.pairs_size() == 1 && ValueOf::matches(key[0], answer.pairs(0).value());
  };
  return keep_in_flight<etcd::Found>(keys, kCallsInFlight, 1, start, is_right);
}

EtcdCluster::EtcdCluster(const std::filesystem::path& directory, std::size_t members) {
  std::vector<std::string> peers;
  for (std::size_t member = 0; member < members; ++member) {
    addresses_.push_back(testing::free_address());
    peers.push_back(fmt::format("{}=http://{}", member, testing::free_address()));
  }
  for (std::size_t member = 0; member < members; ++member) {
    const std::string name = std::to_string(member);
    const std::string for_clients = "http://" + addresses_[member];
    const std::string for_peers = peers[member].substr(name.size() + 1);
    processes_.emplace_back(testing::Arguments{
        "etcd", "--name=" + name, "--data-dir=" + (directory / name).string(),
        "--listen-client-urls=" + for_clients, "--advertise-client-urls=" + for_clients,
        "--listen-peer-urls=" + for_peers, "--initial-advertise-peer-urls=" + for_peers,
        fmt::format("--initial-cluster={}", fmt::join(peers, ",")), "--logger=zap",
        "--log-level=error"});
  }
  require(testing::eventually([&] { return EtcdCaller(address(0)).takes_a_write(); }),
          "etcd did not start: " + processes_.front().err());
}

std::size_t EtcdCluster::leader() const {
  std::size_t member = 0;
  const auto next_leads = [&] { return EtcdCaller(address(++member % addresses_.size())).leads(); };
  require(testing::eventually(next_leads), "a leader of etcd");
  return member % addresses_.size();
}

void EtcdCluster::kill(std::size_t member) { processes_[member].signal(SIGKILL); }

}  // namespace keyleaf::bench

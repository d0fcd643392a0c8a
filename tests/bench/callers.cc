#include "bench/callers.h"

#include <grpcpp/generic/generic_stub.h>

#include "bench/in_flight.h"
#include "bench/scoreboard.h"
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

testing::Arguments etcd_command(const std::filesystem::path& directory,
                                const std::string& address) {
  const std::string clients = "http://" + address;
  const std::string peers = "http://" + testing::free_address();
  return {"etcd",
          "--data-dir=" + directory.string(),
          "--listen-client-urls=" + clients,
          "--advertise-client-urls=" + clients,
          "--listen-peer-urls=" + peers,
          "--initial-advertise-peer-urls=" + peers,
          "--initial-cluster=default=" + peers,
          "--logger=zap",
          "--log-level=error"};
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

// A range this short has one response, so on the wire it is a call like the others.
std::size_t KeyleafCaller::scan(Keys starts) const {
  grpc::TemplatedGenericStub<v1::RangeSearchRequest, v1::RangeSearchResponse> stub(channel());
  const std::string method = "/keyleaf.v1.IndexService/RangeSearch";
  v1::RangeSearchRequest request;
  request.set_limit(kScanRows);
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_range()->mutable_start()->set_integer(key[0]);
    auto call = stub.PrepareUnaryCall(context, method, request, queue);
    call->StartCall();
    return call;
  };
  const auto is_right = [](Keys /*key*/, const v1::RangeSearchResponse& answer) {
    const auto right = std::ranges::count_if(answer.entries(), [](const v1::Entry& entry) {
      return ValueOf::matches(entry.key().integer(), entry.value().data());
    });
    return right == kScanRows;
  };
  return keep_in_flight<v1::RangeSearchResponse>(starts, kCallsInFlight, 1, start, is_right);
}

std::size_t EtcdCaller::put(Keys keys) const {
  etcd::KV::Stub stub(channel());
  etcd::Store request;
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_key()->assign(bytes_of_key(key[0]));
    request.mutable_value()->assign(ValueOf(key[0]).view());
    return stub.AsyncPut(context, request, queue);
  };
  return keep_in_flight<etcd::Stored>(keys, kCallsInFlight, 1, start,
                                      [](Keys /*key*/, const auto& /*answer*/) { return true; });
}

std::size_t EtcdCaller::get(Keys keys) const {
  etcd::KV::Stub stub(channel());
  etcd::Get request;
  request.set_serializable(true);
  const auto start = [&](Keys key, auto* context, auto* queue) {
    request.mutable_key()->assign(bytes_of_key(key[0]));
    return stub.AsyncRange(context, request, queue);
  };
  const auto is_right = [](Keys key, const etcd::Found& answer) {
    return answer.pairs_size() == 1 && ValueOf::matches(key[0], answer.pairs(0).value());
  };
  return keep_in_flight<etcd::Found>(keys, kCallsInFlight, 1, start, is_right);
}

EtcdServer::EtcdServer(const std::filesystem::path& directory)
    : process_(etcd_command(directory, address_)) {
  const std::array<std::int64_t, 1> key{-1};
  require(testing::eventually([&] { return EtcdCaller(address_).put(key) == 1; }),
          "etcd did not start: " + process_.err());
}

}  // namespace keyleaf::bench

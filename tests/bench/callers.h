// Single calls to Keyleaf and to etcd, many at once. Each function returns how many keys were
// answered rightly.
#pragma once

#include <deque>
#include <filesystem>
#include <functional>
#include <memory>
#include <string>
#include <vector>

#include "bench/workload.h"
#include "support/process.h"

namespace grpc {
class Channel;
}

namespace keyleaf::bench {

class Caller {
 public:
  // Returns once it is connected.
  explicit Caller(const std::string& address);

 protected:
  const std::shared_ptr<grpc::Channel>& channel() const { return channel_; }

 private:
  std::shared_ptr<grpc::Channel> channel_;
};

class KeyleafCaller : Caller {
 public:
  using Caller::Caller;

  std::size_t insert(Keys keys) const;
  std::size_t search(Keys keys) const;
  // Takes any answer, for the service that does nothing.
  std::size_t search_unchecked(Keys keys) const;
  // kScanRows from each key, with a RangeSearch for each.
  std::size_t scan(Keys starts) const;
  std::size_t scan_by_column(Keys starts) const;
  // A transaction for each two keys, which checks both values and swaps them.
  std::size_t transfer(Keys keys) const;
  // As seconds_to_deliver(), for all keys.
  double watch(std::size_t watchers, std::size_t events, const std::function<void()>& write) const;
};

class EtcdCaller : Caller {
 public:
  using Caller::Caller;

  std::size_t put(Keys keys) const;
  // Of 128 puts, which is its limit, with 16 in flight.
  std::size_t put_in_transactions(Keys keys) const;
  // As in KeyleafCaller.
  std::size_t transfer(Keys keys) const;
  double watch(std::size_t watchers, std::size_t events, const std::function<void()>& write) const;
  // Serializable, which is its fastest.
  std::size_t get(Keys keys) const { return read(keys, true); }
  std::size_t get_linearizably(Keys keys) const { return read(keys, false); }
  // Both give up after a tenth of a second.
  bool takes_a_write() const;
  bool leads() const;

 private:
  std::size_t read(Keys keys, bool serializable) const;
};

// With its default of syncing every write. The constructor returns once it serves.
class EtcdCluster {
 public:
  EtcdCluster(const std::filesystem::path& directory, std::size_t members);

  const std::string& address(std::size_t member) const { return addresses_[member]; }
  std::size_t leader() const;
  void kill(std::size_t member);

 private:
  std::vector<std::string> addresses_;
  std::deque<testing::Process> processes_;
};

}  // namespace keyleaf::bench

// Single calls to Keyleaf and to etcd, many at once. Each function returns how many keys were
// answered rightly.
#pragma once

#include <deque>
#include <filesystem>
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
};

class EtcdCaller : Caller {
 public:
  using Caller::Caller;

  std::size_t put(Keys keys) const;
  // Serializable, which is its fastest.
  std::size_t get(Keys keys) const;
};

// One member, with its default of syncing every write. The constructor returns once it serves.
class EtcdServer {
 public:
  explicit EtcdServer(const std::filesystem::path& directory);

  const std::string& address() const { return address_; }

 private:
  std::string address_ = testing::free_address();
  testing::Process process_;
};

}  // namespace keyleaf::bench

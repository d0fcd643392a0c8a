// One run of a transaction's function. It is optimistic: reads take no locks, and each becomes a
// check of the one Transact that carries the writes. If all the checks hold, the function would
// have read the same at that moment, so it might as well have run then.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <stop_token>
#include <string>
#include <vector>

#include "keyleaf/client/index.h"
#include "keyleaf/client/transaction.h"
#include "read_set.h"
#include "write_set.h"

namespace keyleaf::client {

class Connection;

class Transaction::State {
 public:
  State(const Connection& connection, const std::stop_token& stop)
      : connection_(connection), stop_(stop) {}

  Result<std::optional<Value>> get(std::string_view index, const Key& key);
  // Reads in one batch what get() would read key by key.
  Result<> prefetch(std::string_view index, std::span<const Key> keys);
  Result<std::vector<Entry>> range(std::string_view index, const ShortRange& query,
                                   std::vector<Key>* base_keys);
  void write(Operation operation);
  void require(Check guard) { guards_.push_back(std::move(guard)); }

  // Each of these fails if there was a conflict, and then has_conflict() says so.
  Result<Revision> commit();
  Result<> validate_reads();
  bool has_conflict() const { return has_conflict_; }

 private:
  struct Index {
    std::string name;
    ReadSet reads;
    WriteSet writes;
    std::optional<IndexOptions> shape;  // Asked for only when a read follows a write.
  };

  Index& index_named(std::string_view name);
  Result<> check_visibility(Index& index, const KeyRange& range);
  Result<std::optional<Value>> read_key(Index& index, const Key& key);
  Result<const RangeRead*> read_range(Index& index, const ShortRange& query);
  Result<TransactionReply> send(const TransactionRequest& transaction) const;
  void add_read_checks(std::vector<Check>& checks) const;
  std::unexpected<Error> conflict();

  const Connection& connection_;
  const std::stop_token& stop_;
  std::map<std::string, Index, std::less<>> indexes_;
  std::vector<Operation> operations_;
  std::vector<Check> guards_;
  std::uint64_t range_records_ = 0;
  bool has_conflict_ = false;
};

}  // namespace keyleaf::client

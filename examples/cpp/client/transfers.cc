// Four threads move money between the accounts of the index "accounts", and none is lost.
//
//   transfers 127.0.0.1:7411
#include <keyleaf/client/client.h>

#include <cstdint>
#include <future>
#include <iostream>
#include <string>
#include <variant>
#include <vector>

namespace {

using keyleaf::client::Client;
using keyleaf::client::ErrorCode;
using keyleaf::client::Key;
using keyleaf::client::Result;
using keyleaf::client::Transaction;
using keyleaf::client::Value;

constexpr std::int64_t kAccounts = 4;

std::int64_t balance_in(const Value& value) { return std::stoll(std::get<std::string>(value)); }

Result<> transfer(Transaction& txn, const Key& from, const Key& to, std::int64_t amount) {
  const auto balance = txn.get("accounts", from);
  if (!balance) return std::unexpected(balance.error());
  if (!*balance || balance_in(**balance) < amount) return {};  // No account is overdrawn.
  txn.increment("accounts", from, -amount);
  txn.increment("accounts", to, amount);
  return {};
}

Result<> pay_the_others(const Client& client, std::int64_t from) {
  for (std::int64_t turn = 0; turn < 30; ++turn) {
    const std::int64_t to = (from + 1 + turn % (kAccounts - 1)) % kAccounts;
    const auto done = client.run_transaction(
        [&](Transaction& txn) { return transfer(txn, from, to, 10 * turn); });
    if (!done) return std::unexpected(done.error());
  }
  return {};
}

Result<std::int64_t> total_after_transfers(const Client& client) {
  const auto created = client.create_index("accounts");
  if (!created && created.error().code != ErrorCode::kAlreadyExists)
    return std::unexpected(created.error());
  std::vector<std::future<Result<>>> payers;
  for (std::int64_t account = 0; account < kAccounts; ++account) {
    const auto opened = client.insert_if_absent("accounts", account, "1000");
    if (!opened) return std::unexpected(opened.error());
  }
  payers.reserve(kAccounts);
  for (std::int64_t account = 0; account < kAccounts; ++account) {
    payers.push_back(std::async(std::launch::async, pay_the_others, client, account));
  }
  for (auto& payer : payers) {
    if (const Result<> paid = payer.get(); !paid) return std::unexpected(paid.error());
  }

  std::int64_t total = 0;
  const Result<> read = client.range("accounts", {}, [&](const auto& chunk) {
    for (const auto& account : chunk.entries) total += balance_in(account.value);
    return Result<>();
  });
  if (!read) return std::unexpected(read.error());
  return total;
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: transfers ADDRESS\n";
    return 2;
  }
  const auto total = total_after_transfers(Client({.address = argv[1]}));
  if (!total) {
    std::cerr << "transfers: " << total.error().message << '\n';
    return 1;
  }
  std::cout << "total " << *total << '\n';
  return 0;
}

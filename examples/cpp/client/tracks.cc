// Calls a server: stores three tracks in the index "tracks", and prints those from 200 on.
//
//   tracks 127.0.0.1:7411
#include <keyleaf/client/client.h>

#include <cstdint>
#include <iostream>
#include <string>
#include <variant>
#include <vector>

namespace {

using keyleaf::client::Client;
using keyleaf::client::Entry;
using keyleaf::client::ErrorCode;
using keyleaf::client::RangeChunk;
using keyleaf::client::Result;

Result<> print(const RangeChunk& chunk) {
  for (const auto& [key, value] : chunk.entries) {
    std::cout << std::get<std::int64_t>(key) << ' ' << std::get<std::string>(value) << '\n';
  }
  return {};
}

Result<> store_and_list(const Client& client) {
  const auto created = client.create_index("tracks");
  if (!created && created.error().code != ErrorCode::kAlreadyExists) {
    return std::unexpected(created.error());
  }
  const std::vector<Entry> tracks{{777, "Low Tide"}, {101, "First Light"}, {350, "Undertow"}};
  for (const auto& [key, title] : tracks) {
    const auto inserted = client.insert("tracks", key, title);
    if (!inserted) return std::unexpected(inserted.error());
  }
  return client.range("tracks", {.range = {.start = 200}}, print);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: tracks ADDRESS\n";
    return 2;
  }
  const Result<> done = store_and_list(Client({.address = argv[1]}));
  if (done) return 0;
  std::cerr << "tracks: " << done.error().message << '\n';
  return 1;
}

// How to reach a server.
#pragma once

#include <chrono>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "keyleaf/client/error.h"

namespace keyleaf::client {

inline constexpr std::string_view kDefaultAddress = "127.0.0.1:7411";
inline constexpr std::chrono::seconds kDefaultTimeout{30};

// Each member is PEM text, not the name of a file.
struct TlsOptions {
  std::string authorities;  // Those that may sign the server's certificate. Empty: the system's.
  // The client's own, for a server that asks. Both or neither; the key has no passphrase.
  std::string certificate;
  std::string private_key;
};

struct ClientOptions {
  // HOST:PORT or unix:PATH. Or the nodes of one group, as HOST:PORT between commas.
  std::string address{kDefaultAddress};
  // The deadline of every call. Unset, it is kDefaultTimeout, and the calls whose work grows with
  // the data (range, delete_range, pipeline, bulk_load, drop_index, compact, check, backup and
  // the creation of a secondary index) have none. A watch has it only for its first answer.
  std::optional<std::chrono::milliseconds> timeout;
  std::optional<TlsOptions> tls;  // Unset, the connection is plain text.
  // Unless empty, sent with every call. It needs `tls`, a loopback address or a Unix socket.
  std::string token;
  // In a group: reads take the node's data as it is, which needs no leader and may be out of date.
  bool stale_reads = false;
};

// The addresses in ClientOptions::address.
std::vector<std::string> split_addresses(std::string_view list);

// Finds malformed credentials, and a token that would leave the machine in clear text, without
// touching the network. A client with such options connects to nothing, and its calls fail alike.
Result<> check_credentials(const ClientOptions& options);

}  // namespace keyleaf::client

// What the user asked keyleafd to do, and the one table of settings by which they can ask.
#pragma once

#include <cstdint>
#include <filesystem>
#include <optional>
#include <span>
#include <string>
#include <string_view>

#include "keyleaf/options.h"
#include "server/cluster/options.h"
#include "server/net/address.h"
#include "server/options.h"
#include "server/program/logging.h"
#include "server/security/keyring.h"

namespace keyleaf::server {

enum class Command : std::uint8_t { kServe, kRestore, kCheck, kRegroup, kProbe };

struct Settings {
  bool wants_a_group() const {
    return node.id != cluster::NodeId::kNone || !node.peers.empty() || node.listen ||
           node.join_only || advertise || !keyring.peer_ca.empty();
  }

  Command command = Command::kServe;
  Options database{.directory = "keyleaf-data"};
  // As given. fit_to() puts these, or their defaults, where they are used.
  std::optional<std::size_t> cache_bytes;
  std::optional<std::size_t> threads;
  std::string log_level = "info";
  LogFormat log_format = LogFormat::kText;
  // To serve.
  Address listen = TcpAddress{"127.0.0.1", 7411};
  std::optional<Address> metrics_listen;
  std::optional<UnixAddress> probe_socket;
  KeyringFiles keyring;
  bool insecure = false;
  bool insecure_metrics = false;
  ServerOptions server;
  // To serve in a group.
  cluster::NodeOptions node;
  std::optional<Address> advertise;
  // To restore.
  std::filesystem::path backup_file;
};

// The same text means the same in a flag, in a variable and in the file.
struct Setting {
  // As in "data-dir".
  std::string_view name;
  // What the help calls its value. Empty for a switch.
  std::string_view placeholder;
  std::string_view help;
  Result<> (*store)(Settings& settings, std::string_view text);

  bool is_switch() const { return placeholder.empty(); }
};

std::span<const Setting> all_settings();
// Null if there is none of that name.
const Setting* find_setting(std::string_view name);

}  // namespace keyleaf::server

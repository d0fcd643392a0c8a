#include "server/cluster/directory/identity.h"

#include <array>
#include <sstream>

#include "server/cluster/wal/files.h"
#include "storage/checksum.h"
#include "storage/fault.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::array kIdentityFiles{"node", "node.copy"};
constexpr std::size_t kMostIdentityBytes = 4096;

std::string text_of(const Identity& identity, int format) {
  std::string text = fmt::format("keyleaf-node {}\nid {}\naddress {}\ngroup {:016x}\n", format,
                                 raw(identity.id), identity.address, identity.cluster);
  if (format == 1) return text;
  text += fmt::format("page-size {}\nneeds-copy {:d}\n", identity.page_bytes, identity.needs_copy);
  return text + fmt::format("checksum {:016x}\n", checksum(text));
}

std::optional<StoredIdentity> parse_identity(const std::string& text) {
  StoredIdentity identity;
  std::string label;
  std::uint64_t id = 0;
  std::istringstream(text) >> label >> label >> label >> id >> label >> identity.address >> label >>
      std::hex >> identity.cluster >> label >> std::dec >> identity.page_bytes >> label >>
      identity.needs_copy;
  identity.id = NodeId{id};
  identity.is_format_1 = text == text_of(identity, 1);
  if (identity.is_format_1 || text == text_of(identity, 2)) return identity;
  return std::nullopt;
}

}  // namespace

std::optional<StoredIdentity> load_identity(const Options& options) {
  FileSystem& files = *options.file_system;
  std::array<std::optional<std::string>, kIdentityFiles.size()> texts;
  for (std::size_t i = 0; i < texts.size(); ++i) {
    const FileSystem::Path path = options.directory / kIdentityFiles.at(i);
    if (file_exists(files, path)) texts.at(i) = read_file(files, path, kMostIdentityBytes);
  }
  if (!texts[0] && !texts[1]) return std::nullopt;
  for (const std::optional<std::string>& text : texts) {
    std::optional<StoredIdentity> identity = parse_identity(text.value_or(""));
    if (!identity) continue;
    identity->is_intact = texts[0] == texts[1];
    return identity;
  }
  fail(ErrorCode::kFailedPrecondition, "{} is damaged, or from a newer Keyleaf",
       (options.directory / kIdentityFiles[0]).string());
}

void save_identity(const Options& options, const Identity& identity) {
  for (const char* const name : kIdentityFiles) {
    replace_file(*options.file_system, options.directory / name, text_of(identity, 2));
  }
}

Result<> check_not_in_a_cluster(const Options& options) {
  return capture([&] {
    const auto identity = load_identity(options);
    if (!identity) return;
    fail(ErrorCode::kFailedPrecondition,
         "{} belongs to node {} of a cluster (give --node-id and --peers, or restore a backup)",
         options.directory.string(), raw(identity->id));
  });
}

}  // namespace keyleaf::server::cluster

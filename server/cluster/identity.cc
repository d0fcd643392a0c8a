#include "server/cluster/identity.h"

#include <sstream>

#include "keyleaf/file_system.h"
#include "server/failure.h"
#include "server/small_file.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::string_view kIdentityFile = "node";

std::string text_of(const Identity& identity) {
  return fmt::format("keyleaf-node 1\nid {}\naddress {}\ngroup {:016x}\n", raw(identity.id),
                     identity.address, identity.group);
}

}  // namespace

Result<std::optional<Identity>> load_identity(const std::filesystem::path& directory) {
  const std::filesystem::path path = directory / kIdentityFile;
  if (std::error_code ignored; !std::filesystem::exists(path, ignored)) return std::nullopt;
  const Result<std::string> text = read_small_file(path);
  if (!text) return failure_of(text);

  Identity identity;
  std::string label;
  std::uint64_t id = 0;
  std::istringstream(*text) >> label >> label >> label >> id >> label >> identity.address >>
      label >> std::hex >> identity.group;
  identity.id = NodeId{id};
  if (text_of(identity) == *text) return identity;
  return fail(ErrorCode::kFailedPrecondition, "{} is damaged, or from a newer Keyleaf",
              path.native());
}

bool has_log(const std::filesystem::path& directory) {
  std::error_code ignored;
  return exists(raft_directory(directory), ignored);
}

Result<> save_identity(const std::filesystem::path& directory, const Identity& identity) {
  const std::shared_ptr<FileSystem> files = posix_file_system();
  const std::filesystem::path draft = directory / "node.new";
  const auto file = files->open(draft, OpenMode::kCreate);
  if (!file) return failure_of(file);
  Result<> done = (*file)->write(0, text_of(identity));
  if (done) done = (*file)->sync();
  if (done) done = files->rename(draft, directory / kIdentityFile);
  return done ? files->sync_directory(directory) : done;
}

Result<> check_whole(const std::filesystem::path& directory) {
  std::error_code ignored;
  if (!has_log(directory) || exists(directory / "pages", ignored)) return {};
  return fail(ErrorCode::kDataLoss,
              "{} has a Raft log but no pages (empty it, and the node will fetch a copy)",
              directory.native());
}

}  // namespace keyleaf::server::cluster

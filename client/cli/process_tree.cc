#include "cli/process_tree.h"

#include <fcntl.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <filesystem>
#include <map>
#include <optional>
#include <vector>

#include "dataset/file_descriptor.h"
#include "dataset/text.h"

namespace keyleaf::cli {
namespace {

// The file reads "PID (NAME) STATE PARENT ...", and the name may hold any character.
std::optional<pid_t> parent_of(const std::filesystem::path& process) {
  const dataset::FileDescriptor file(::open((process / "stat").c_str(), O_RDONLY | O_CLOEXEC));
  std::array<char, 256> buffer{};
  if (::read(file.get(), buffer.data(), buffer.size() - 1) <= 0) return std::nullopt;
  std::string_view text(buffer.data());
  constexpr std::string_view kBeforeParent = ") S ";
  text.remove_prefix(std::min(text.rfind(')') + kBeforeParent.size(), text.size()));
  return dataset::parse_exactly<pid_t>(text.substr(0, text.find(' ')));
}

std::multimap<pid_t, pid_t> children_by_parent() {
  namespace fs = std::filesystem;
  std::multimap<pid_t, pid_t> children;
  std::error_code error;
  for (fs::directory_iterator entry("/proc", error); entry != fs::directory_iterator();
       entry.increment(error)) {
    const auto process = dataset::parse_exactly<pid_t>(entry->path().filename().native());
    if (!process) continue;
    if (const auto parent = parent_of(entry->path())) children.emplace(*parent, *process);
  }
  return children;
}

}  // namespace

bool signal_descendants(int signal) {
  // In a namespace that has kept another's /proc, the numbers there mean other processes.
  std::error_code error;
  if (std::filesystem::read_symlink("/proc/self", error) != std::to_string(::getpid()))
    return false;
  std::multimap<pid_t, pid_t> children = children_by_parent();
  for (std::vector<pid_t> parents{::getpid()}; !parents.empty();) {
    const auto [first, last] = children.equal_range(parents.back());
    parents.pop_back();
    for (auto child = first; child != last; ++child) {
      ::kill(child->second, signal);
      parents.push_back(child->second);
    }
    children.erase(first, last);
  }
  return true;
}

}  // namespace keyleaf::cli

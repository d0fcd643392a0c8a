#include "storage/log_format.h"

#include <algorithm>
#include <charconv>

#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

constexpr std::string_view kPrefix = "log-";

std::string segment_name(Lsn first) { return fmt::format("{}{:016x}", kPrefix, number(first)); }

}  // namespace

std::uint32_t checksum_of(const RecordHeader& header, std::uint64_t database_id,
                          std::uint64_t offset) {
  const std::string_view covered = bytes_of(header).substr(sizeof header.header_checksum);
  return static_cast<std::uint32_t>(checksum(covered, database_id ^ offset));
}

FileSystem::Path LogFiles::path(Lsn first) const { return directory / segment_name(first); }

std::vector<Lsn> LogFiles::segments() const {
  std::vector<Lsn> found;
  for (const std::string& name : unwrap(file_system.list(directory))) {
    if (!name.starts_with(kPrefix)) continue;
    std::uint64_t first = 0;
    std::from_chars(name.data() + kPrefix.size(), name.data() + name.size(), first, 16);
    if (name == segment_name(Lsn{first})) found.push_back(Lsn{first});
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace keyleaf::storage

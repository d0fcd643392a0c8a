#include "storage/log/log_format.h"

#include <algorithm>
#include <charconv>

#include "storage/checksum.h"
#include "storage/encoding.h"

namespace keyleaf::storage {
namespace {

constexpr std::string_view kSegmentPrefix = "log-";
constexpr std::string_view kParityPrefix = "parity-";

std::string numbered_name(std::string_view prefix, Lsn first) {
  return fmt::format("{}{:016x}", prefix, number(first));
}

std::vector<Lsn> numbered_files(const LogFiles& files, std::string_view prefix) {
  std::vector<Lsn> found;
  for (const std::string& name : unwrap(files.file_system.list(files.directory))) {
    if (!name.starts_with(prefix)) continue;
    std::uint64_t first = 0;
    std::from_chars(name.data() + prefix.size(), name.data() + name.size(), first, 16);
    if (name == numbered_name(prefix, Lsn{first})) found.push_back(Lsn{first});
  }
  std::ranges::sort(found);
  return found;
}

}  // namespace

std::uint32_t checksum_of(SegmentHeader header) {
  header.checksum = 0;
  return static_cast<std::uint32_t>(checksum(bytes_of(header)));
}

std::uint32_t checksum_of(const RecordHeader& header, std::uint64_t database_id,
                          std::uint64_t offset) {
  const std::string_view covered = bytes_of(header).substr(sizeof header.header_checksum);
  return static_cast<std::uint32_t>(checksum(covered, database_id ^ offset));
}

FileSystem::Path LogFiles::path(Lsn first) const {
  return directory / numbered_name(kSegmentPrefix, first);
}

FileSystem::Path LogFiles::parity_path(Lsn first) const {
  return directory / numbered_name(kParityPrefix, first);
}

std::vector<Lsn> LogFiles::segments() const { return numbered_files(*this, kSegmentPrefix); }

void LogFiles::remove_through(Lsn last) const {
  for (const std::string_view prefix : {kParityPrefix, kSegmentPrefix}) {
    for (const Lsn first : numbered_files(*this, prefix)) {
      if (first <= last) unwrap(file_system.remove(directory / numbered_name(prefix, first)));
    }
  }
}

}  // namespace keyleaf::storage

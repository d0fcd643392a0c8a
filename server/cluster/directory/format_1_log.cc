#include "server/cluster/directory/format_1_log.h"

#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <array>
#include <map>
#include <optional>

#include "keyleaf/limits.h"
#include "server/cluster/wal/files.h"
#include "server/cluster/wal/records.h"
#include "storage/encoding.h"

namespace keyleaf::server::cluster {
namespace {

// A segment is 8 MiB, or as large as its one write.
constexpr std::size_t kMostLibraftBytes = 1024 * limits::kMiB;
constexpr std::size_t kWord = 8;
constexpr std::uint64_t kLibraftFormat = 1;
constexpr std::uint8_t kLibraftVoter = 1;
enum class LibraftEntry : std::uint8_t { kCommand = 1, kBarrier, kChange };

struct BatchPreamble {
  std::uint32_t header_crc;  // Of the count and the entries' headers.
  std::uint32_t data_crc;
  std::uint64_t count;
};

struct BatchEntry {
  Term term;
  LibraftEntry type;
  std::array<char, 3> unused;
  std::uint32_t bytes;
};

// The polynomial of CRC-32, but highest bit first and without inversions, which no library has.
std::uint32_t libraft_crc(std::string_view bytes) {
  static const auto table = [] {
    std::array<std::uint32_t, 256> remainders{};
    for (std::uint32_t byte = 0; byte < remainders.size(); ++byte) {
      std::uint32_t value = byte << 24U;
      for (int bit = 0; bit < 8; ++bit) value = (value << 1U) ^ (value >> 31U) * 0x04C11DB7U;
      remainders.at(byte) = value;
    }
    return remainders;
  }();
  std::uint32_t crc = 0;
  for (const char byte : bytes) {
    crc = (crc << 8U) ^ table.at((crc >> 24U) ^ static_cast<std::uint8_t>(byte));
  }
  return crc;
}

std::string read_whole(const Options& options, const std::string& name) {
  return read_file(*options.file_system, format_1_log_directory(options) / name, kMostLibraftBytes);
}

[[noreturn]] void fail_damaged(const Options& options, const std::string& name) {
  fail(ErrorCode::kDataLoss, "{} is damaged, or the file before it is missing",
       (format_1_log_directory(options) / name).string());
}

// The files whose names are the prefix and that many numbers, with dashes between, by those.
std::map<std::vector<std::uint64_t>, std::string> numbered_files(const Options& options,
                                                                 std::string_view prefix,
                                                                 std::size_t count) {
  std::map<std::vector<std::uint64_t>, std::string> found;
  for (const std::string& name : names_in(*options.file_system, format_1_log_directory(options))) {
    if (!name.starts_with(prefix)) continue;
    const std::vector<std::string> parts = absl::StrSplit(name.substr(prefix.size()), '-');
    std::vector<std::uint64_t> numbers;
    for (std::uint64_t value = 0; const std::string& part : parts) {
      if (absl::SimpleAtoi(part, &value)) numbers.push_back(value);
    }
    if (parts.size() == count && numbers.size() == count) found[numbers] = name;
  }
  return found;
}

Configuration decode_libraft_members(std::string_view bytes) {
  Decoder in(bytes, "libraft's list of members");
  in.require(in.fixed<std::uint8_t>() == kLibraftFormat);
  Configuration configuration;
  for (auto left = in.fixed<std::uint64_t>(); left > 0; --left) {
    Seat& seat = configuration[in.fixed<NodeId>()];
    for (char next = in.fixed<char>(); next != '\0'; next = in.fixed<char>()) seat.address += next;
    seat.votes = in.fixed<std::uint8_t>() == kLibraftVoter;
  }
  return decode_configuration(encode_configuration(configuration));  // Which validates it.
}

Entry convert_entry(const BatchEntry& header, std::string_view data) {
  const Decoder in(data, "an entry of libraft's log");
  in.require(header.term != Term::kNone);
  if (header.type == LibraftEntry::kBarrier) return {0, header.term, EntryKind::kBarrier};
  if (header.type == LibraftEntry::kChange) {
    return {0, header.term, EntryKind::kConfiguration,
            encode_configuration(decode_libraft_members(data))};
  }
  const std::size_t padding = data.empty() ? 0 : static_cast<std::uint8_t>(data.back());
  in.require(header.type == LibraftEntry::kCommand && padding >= 1 && padding <= data.size());
  return {0, header.term, EntryKind::kCommand, std::string(data.substr(0, data.size() - padding))};
}

// Takes one batch off the front, if an intact one is there.
std::optional<std::vector<Entry>> take_batch(std::string_view& rest) {
  if (rest.size() < sizeof(BatchPreamble)) return std::nullopt;
  const auto preamble = load<BatchPreamble>(rest.data());
  if (preamble.count == 0 ||
      preamble.count > (rest.size() - sizeof preamble) / sizeof(BatchEntry)) {
    return std::nullopt;
  }
  const std::size_t data_start = sizeof preamble + preamble.count * sizeof(BatchEntry);
  if (libraft_crc(rest.substr(kWord, data_start - kWord)) != preamble.header_crc)
    return std::nullopt;

  std::vector<BatchEntry> headers;
  std::size_t data_bytes = 0;
  for (std::size_t at = sizeof preamble; at < data_start; at += sizeof(BatchEntry)) {
    data_bytes += headers.emplace_back(load<BatchEntry>(rest.data() + at)).bytes;
  }
  std::string_view data = rest.substr(data_start, data_bytes);
  if (data.size() != data_bytes || libraft_crc(data) != preamble.data_crc) return std::nullopt;
  std::vector<Entry> entries;
  for (const BatchEntry& header : headers) {
    entries.push_back(convert_entry(header, data.substr(0, header.bytes)));
    data.remove_prefix(header.bytes);
  }
  rest.remove_prefix(data_start + data_bytes);
  return entries;
}

bool holds_a_batch(std::string_view bytes) {
  for (; bytes.size() >= kWord; bytes.remove_prefix(kWord)) {
    if (std::string_view rest = bytes; take_batch(rest)) return true;
  }
  return false;
}

// Returns whether it ends cleanly. If not, it ends in what may be an unfinished write.
bool read_segment(const Options& options, const std::string& name, LogIndex& next,
                  const std::function<void(Entry)>& visit) {
  const std::string contents = read_whole(options, name);
  std::string_view rest = contents;
  if (rest.starts_with(bytes_of(kLibraftFormat))) {
    rest.remove_prefix(kWord);
    while (auto batch = take_batch(rest)) {
      for (Entry& entry : *batch) {
        entry.index = next++;
        visit(std::move(entry));
      }
    }
  }
  if (rest.find_first_not_of('\0') == std::string_view::npos) return true;
  if (holds_a_batch(rest)) fail_damaged(options, name);
  return false;
}

void read_snapshot(const Options& options, Format1State& state) {
  const std::vector<std::string> names =
      names_in(*options.file_system, format_1_log_directory(options));
  auto snapshots = numbered_files(options, "snapshot-", 3);
  std::erase_if(snapshots, [&](const auto& it) {
    return !std::ranges::binary_search(names, it.second + ".meta");
  });
  if (snapshots.empty()) return;
  const auto& [numbers, name] = *snapshots.rbegin();

  const std::string meta = read_whole(options, name + ".meta");
  Decoder in(meta, "libraft's snapshot");
  in.require(in.fixed<std::uint64_t>() == kLibraftFormat);
  const auto crc = in.fixed<std::uint64_t>();
  if (crc != libraft_crc(std::string_view(meta).substr(2 * kWord))) {
    fail_damaged(options, name + ".meta");
  }
  const auto configuration_index = in.fixed<LogIndex>();
  in.fixed<std::uint64_t>();  // The size of the rest.
  state.snapshot = {numbers[1], Term{numbers[0]}, configuration_index,
                    decode_libraft_members(in.rest())};

  const std::string manifest = read_whole(options, name);
  if (!manifest.starts_with("KEYLEAFM") || manifest.size() < 3 * kWord) fail_damaged(options, name);
  state.last_command = load<LogIndex>(manifest.data() + 2 * kWord);
}

}  // namespace

Format1State read_format_1_state(const Options& options) {
  struct Metadata {
    std::uint64_t format;
    std::uint64_t version;
    Term term;
    NodeId vote;
  };
  Format1State state;
  std::uint64_t newest = 0;
  for (const auto& [numbers, name] : numbered_files(options, "metadata", 1)) {
    const std::string bytes = read_whole(options, name);
    if (bytes.size() < sizeof(Metadata)) continue;  // Its first write did not finish.
    const auto metadata = load<Metadata>(bytes.data());
    if (metadata.format != kLibraftFormat) fail_damaged(options, name);
    if (metadata.version <= newest) continue;
    newest = metadata.version;
    state.term = metadata.term;
    state.vote = metadata.vote;
  }
  read_snapshot(options, state);
  return state;
}

// Closed segments are named for their first and last entries, and open ones follow in their order.
void read_format_1_entries(const Options& options, const SnapshotPoint& snapshot,
                           const std::function<void(Entry)>& visit) {
  auto closed = numbered_files(options, "", 2);
  std::erase_if(closed, [&](const auto& it) { return it.first[1] < snapshot.index; });
  LogIndex next = snapshot.index + 1;
  if (!closed.empty()) next = std::clamp<LogIndex>(closed.begin()->first[0], 1, next);
  for (const auto& [range, name] : closed) {
    if (range[0] != next || !read_segment(options, name, next, visit) || next != range[1] + 1) {
      fail_damaged(options, name);
    }
  }
  std::string torn;
  for (const auto& [counter, name] : numbered_files(options, "open-", 1)) {
    const auto unless_after_a_tear = [&](Entry entry) {
      if (!torn.empty()) fail_damaged(options, torn);
      visit(std::move(entry));
    };
    if (!read_segment(options, name, next, unless_after_a_tear)) torn = name;
  }
}

}  // namespace keyleaf::server::cluster

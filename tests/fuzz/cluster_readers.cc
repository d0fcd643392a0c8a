#include "fuzz/cluster_readers.h"

#include <algorithm>
#include <array>
#include <map>
#include <string>
#include <vector>

#include "fuzz/input.h"
#include "fuzz/lone_node.h"
#include "server/cluster/directory/format_1_log.h"
#include "server/cluster/directory/migration.h"
#include "server/cluster/raft/validation.h"
#include "server/cluster/transport/frames.h"
#include "storage/checksum.h"
#include "storage/log/log.h"

namespace keyleaf::testing {
namespace {

using cluster::NodeId;
using cluster::Term;
using cluster::Wal;

constexpr std::uint64_t kLogId = 1;  // What node_storage() has for a random number.

SimulatedFileSystem& disk_of(const Options& storage) {
  return static_cast<SimulatedFileSystem&>(*storage.file_system);
}

storage::LogFiles segments_in(const Options& storage) {
  return {*storage.file_system, Wal::directory(storage), kLogId};
}

// The log with which three nodes begin.
void found_cluster(const Options& storage) {
  const cluster::Configuration founders{{NodeId{1}, {"1"}}, {NodeId{2}, {"2"}}, {NodeId{3}, {"3"}}};
  const cluster::Entry first{1, Term{1}, cluster::EntryKind::kConfiguration,
                             cluster::encode_configuration(founders)};
  Wal::create(storage,
              std::vector<cluster::WalRecord>{cluster::HardState{Term{1}},
                                              std::make_shared<const cluster::Entry>(first)});
}

// A node must be able to work with any log that it accepts, and to open it again afterwards.
bool starts_a_node(const Options& storage) {
  cluster::WalOutline salvaged;
  std::ignore = capture([&] { Wal::salvage(storage, salvaged); });
  if (!capture([&] {
        cluster::WalOutline outline;
        const Wal wal(storage, outline);
      })) {
    return false;
  }
  {
    LoneNode node(storage);
    node.campaign();
    node.submit();
    node.trim();
  }
  // At the very bounds, one more election or entry passes them.
  if (std::max(number(salvaged.state.term), salvaged.last()) < cluster::kMostSentNumber) {
    const LoneNode restarted(storage);
  }
  return true;
}

std::uint32_t format_1_crc(std::string_view bytes) {
  std::uint32_t crc = 0;
  for (const char byte : bytes) {
    crc ^= std::uint32_t{static_cast<std::uint8_t>(byte)} << 24U;
    for (int bit = 0; bit < 8; ++bit) crc = (crc << 1U) ^ (crc >> 31U) * 0x04C11DB7U;
  }
  return crc;
}

// A count, and for each entry a term, a type and a piece.
std::string format_1_batch(Input& in) {
  const std::uint64_t count = in.byte() % 4;
  std::string headers(bytes_of(count));
  std::string data;
  for (std::uint64_t i = 0; i < count; ++i) {
    headers += bytes_of(std::uint64_t{in.byte()});
    headers += bytes_of(static_cast<std::uint32_t>(in.byte()));
    const std::string_view piece = in.piece();
    headers += bytes_of(static_cast<std::uint32_t>(piece.size()));
    data += piece;
  }
  return std::string(bytes_of(format_1_crc(headers))).append(bytes_of(format_1_crc(data))) +
         headers + data;
}

// Returns false if the stream must be closed, or a message made no sense.
bool deliver(std::string_view bytes, NodeId from, cluster::FrameReader& frames, LoneNode& node) {
  frames.fill(bytes.copy(frames.room().data(), bytes.size()));
  for (bool well_formed = true;;) {
    auto message = frames.next();
    if (!message || !*message) return message && well_formed;
    well_formed = well_formed && cluster::is_well_formed(**message);
    node.receive(from, **message);
  }
}

enum class PeerStep : std::uint8_t {
  kMessage,
  kRawBytes,
  kTick,
  kCampaign,
  kSubmit,
  kTrim,
  kHoldDisk,
  kCount
};

// The byte's low bits choose a step, and the others are its argument.
bool take_peer_step(Input& in, cluster::FrameReader& frames, LoneNode& node) {
  const std::size_t byte = in.byte();
  const std::size_t argument = byte / 8;
  const NodeId from{2 + argument % 3};  // Node 4 is a stranger.
  switch (static_cast<PeerStep>(byte % 8 % number(PeerStep::kCount))) {
    case PeerStep::kMessage: {
      const std::string_view body = in.piece();
      const auto size = static_cast<std::uint32_t>(body.size());
      std::string frame(bytes_of(size));
      frame.append(bytes_of(~size)).append(bytes_of(checksum(body))).append(body);
      return deliver(frame, from, frames, node);
    }
    case PeerStep::kRawBytes: return deliver(in.piece(), from, frames, node);
    case PeerStep::kTick: node.tick(static_cast<int>(argument)); break;
    case PeerStep::kCampaign: node.campaign(); break;
    case PeerStep::kSubmit: node.submit(); break;
    case PeerStep::kTrim: node.trim(); break;
    default: node.hold_disk(argument % 2 == 1);
  }
  return true;
}

}  // namespace

// The first byte chooses: a raw tail for a founder's log, or pieces that each become a record of
// an empty one. An empty piece begins a segment.
bool fuzz_wal(std::string_view input) {
  const Options storage = node_storage();
  const storage::LogFiles files = segments_in(storage);
  Input in(input);
  if (in.byte() == 0) {
    found_cluster(storage);
    const std::string path = files.path(Lsn{1});
    disk_of(storage).put(path, disk_of(storage).files().at(path).append(in.rest()));
    return starts_a_node(storage);
  }
  Wal::create(storage, {});
  storage::Log log(files, storage::read_log(files, Lsn{0}, {}));
  while (!in.done()) {
    const std::string_view record = in.piece();
    if (record.empty()) {
      log.start_segment();
    } else {
      log.stage([&](Encoder& out) { out.rest(record); });
      log.flush();
    }
  }
  return starts_a_node(storage);
}

// A piece for each copy of the head. If the first byte is odd, they get the right checksums.
bool fuzz_wal_head(std::string_view input) {
  constexpr std::size_t kCoveredBytes = 40;
  constexpr std::size_t kSpacing = 4096;
  const Options storage = node_storage();
  found_cluster(storage);
  Input in(input);
  const bool is_framed = in.byte() % 2 == 1;
  std::string file;
  for (const std::size_t offset : {std::size_t{0}, kSpacing}) {
    if (in.done()) break;
    std::string copy(in.piece());
    if (is_framed) {
      copy.resize(kCoveredBytes);
      copy += bytes_of(checksum(copy));
    }
    file.resize(offset);
    file += copy;
  }
  disk_of(storage).put(Wal::directory(storage) / "head", file);
  return starts_a_node(storage);
}

// Each byte chooses a file and what to add to it: a raw piece, a batch of entries, or a piece with
// the checksum of a snapshot's description.
bool fuzz_format_1_log(std::string_view input) {
  constexpr auto kNames = std::to_array<const char*>(
      {"metadata1", "metadata2", "open-1", "open-2", "0000000000000001-0000000000000002",
       "0000000000000003-0000000000000003", "snapshot-1-2-3", "snapshot-1-2-3.meta"});
  constexpr std::uint64_t kFormat = 1;
  std::map<std::string, std::string> files;
  for (Input in(input); !in.done();) {
    const std::size_t choice = in.byte();
    std::string& file = files[kNames.at(choice % kNames.size())];
    const std::size_t framing = choice / kNames.size() % 3;
    if (framing != 0 && file.empty()) file = bytes_of(kFormat);
    if (framing == 1) {
      file += format_1_batch(in);
      continue;
    }
    const std::string_view piece = in.piece();
    if (framing == 2) file += bytes_of(std::uint64_t{format_1_crc(piece)});
    file += piece;
  }
  const Options storage = node_storage();
  for (const auto& [name, contents] : files) {
    disk_of(storage).put(cluster::format_1_log_directory(storage) / name, contents);
  }
  return capture([&] { cluster::convert_format_1_log(storage, nullptr); }) &&
         starts_a_node(storage);
}

// Nothing that a peer sends may halt the node, or make it store a log that it cannot open.
bool fuzz_peer(std::string_view input) {
  const Options storage = node_storage();
  found_cluster(storage);
  bool is_accepted = true;
  try {
    LoneNode node(storage);
    cluster::FrameReader frames;
    for (Input in(input); !in.done();) {
      if (take_peer_step(in, frames, node)) continue;
      is_accepted = false;
      frames = {};
    }
    node.hold_disk(false);
  } catch (const cluster::LogDiverged&) {
    return false;  // The node would drop its log and fetch a copy.
  }
  const LoneNode restarted(storage);
  return is_accepted;
}

}  // namespace keyleaf::testing

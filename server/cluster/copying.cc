#include "server/cluster/copying.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

// For each piece. The first may have to wait for a compaction.
constexpr std::chrono::seconds kCopyPatience{30};

Failure database_leaves() { return fail(ErrorCode::kUnavailable, "the database is being closed"); }

}  // namespace

Result<> serve_copy(Link& link, const StateMachine& machine, Consensus& consensus) {
  const StateMachine::Lease held = machine.lease();
  if (!held) return database_leaves();
  consensus.hold_log();
  return held->replica.send_copy([&](std::string_view piece) -> Result<> {
    if (held->leaving.stop_requested()) return database_leaves();
    consensus.hold_log();
    link.allow(kCopyPatience);
    return link.write(piece);
  });
}

Result<bool> fetch_copy(Switchboard& switchboard, NodeId from, const std::string& address,
                        StateMachine& machine, const std::stop_token& stop) {
  const StateMachine::Lease held = machine.lease();
  if (!held) return database_leaves();
  std::stop_source either;
  const auto give_up = [&either] { either.request_stop(); };
  const std::stop_callback on_stop(stop, give_up);
  const std::stop_callback on_leaving(held->leaving, give_up);
  auto answered =
      switchboard.call(from, address, request_for(peer::PURPOSE_COPY), either.get_token());
  if (!answered) return failure_of(answered);
  spdlog::info("fetching a copy of the data from node {}", raw(from));
  const auto position = held->replica.receive_copy([&](std::span<char> exactly) {
    answered->link.allow(kCopyPatience);
    return answered->link.read(exactly);
  });
  if (!position) {
    return fail(ErrorCode::kUnavailable, "the copy from node {} failed: {}", raw(from),
                position.error().message);
  }
  if (!*position) return false;
  machine.note_on_disk(**position);
  spdlog::info("received a copy as of entry {}", std::to_underlying(**position));
  return true;
}

}  // namespace keyleaf::server::cluster

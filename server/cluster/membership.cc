#include "server/cluster/membership.h"

#include <spdlog/spdlog.h>

#include <algorithm>
#include <utility>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

Failure no_such_node(raft_id id) {
  return fail(ErrorCode::kNotFound, "node {} is not in the group", id);
}

bool votes(const raft_server& server) { return server.role == RAFT_VOTER; }

}  // namespace

// Changing one member at a time is safe only once the leader has committed in its own term.
bool Membership::is_free() const {
  return leads_in_earnest(raft_) && !done_ && raft_.configuration_uncommitted_index == 0;
}

bool Membership::is_up(const raft_server& server) const {
  return server.id == raft_.id ||
         wire_.hears(server.id, std::chrono::milliseconds(raft_.election_timeout));
}

void Membership::change(peer::Purpose purpose, const peer::Node& subject, Done done) {
  if (!is_free()) {
    return done(
        fail(ErrorCode::kUnavailable, "the leader is changing, or is making another change"));
  }
  done_ = std::move(done);
  const Result<bool> pending = [&] {
    switch (purpose) {
      case peer::PURPOSE_ADMIT: return admit(subject);
      case peer::PURPOSE_ADD: return add(subject);
      case peer::PURPOSE_REMOVE: return remove(subject.id());
      default: return transfer(subject.id());
    }
  }();
  if (!pending || !*pending) conclude(pending ? Result<>() : failure_of(pending));
}

void Membership::conclude(Result<> outcome) {
  if (done_) std::exchange(done_, nullptr)(std::move(outcome));
}

void Membership::on_change(raft_change* change, int status) {
  auto& self = *static_cast<Membership*>(change->data);
  self.conclude(status == 0 ? Result<>() : failure_of(self.begun(status)));
}

Result<bool> Membership::begun(int error) const {
  if (error == 0) return true;
  return fail(ErrorCode::kUnavailable, "node {} could not make the change: {}", raft_.id,
              ::raft_strerror(error));
}

Result<bool> Membership::assign(raft_id id, int role) {
  return begun(::raft_assign(&raft_, &change_, id, role, on_change));
}

Result<bool> Membership::admit(const peer::Node& subject) {
  const raft_server* const server = find_server(raft_, subject.id());
  if (server == nullptr) {
    return fail(ErrorCode::kNotFound,
                "node {0} is not in the group (run `keyleaf cluster add {0} {1}`)", subject.id(),
                subject.address());
  }
  if (server->address != subject.address()) {
    return fail(ErrorCode::kFailedPrecondition,
                "the group knows node {} at {} (remove it, and add it with its new address)",
                server->id, server->address);
  }
  if (!votes(*server)) return false;
  spdlog::info("node {} has no log, and loses its vote until it has caught up", server->id);
  return assign(server->id, RAFT_STANDBY);
}

Result<bool> Membership::add(const peer::Node& subject) {
  for (const raft_server& server : servers_of(raft_)) {
    const bool same_id = server.id == subject.id();
    const bool same_address = server.address == subject.address();
    if (same_id && same_address) return false;
    if (same_id || same_address) {
      return fail(ErrorCode::kAlreadyExists, "the group has node {} at {} (remove that first)",
                  server.id, server.address);
    }
  }
  if (servers_of(raft_).size() >= limits::kMaxGroupNodes) {
    return fail(ErrorCode::kResourceExhausted, "the group has {} nodes already (remove one first)",
                limits::kMaxGroupNodes);
  }
  return begun(::raft_add(&raft_, &change_, subject.id(), subject.address().c_str(), on_change));
}

Result<bool> Membership::remove(raft_id id) {
  if (find_server(raft_, id) == nullptr) return no_such_node(id);
  std::size_t voters = 0;
  std::size_t up = 0;
  for (const raft_server& server : servers_of(raft_)) {
    if (server.id == id || !votes(server)) continue;
    ++voters;
    if (is_up(server)) ++up;
  }
  if (2 * up <= voters) {
    return fail(ErrorCode::kFailedPrecondition,
                "without node {}, {} of {} voters would be up, which is no majority", id, up,
                voters);
  }
  if (id != raft_.id) return begun(::raft_remove(&raft_, &change_, id, on_change));
  // Its successor is to remove it.
  done_ = [done = std::move(done_)](const Result<>& /*transferred*/) mutable {
    done(fail(ErrorCode::kUnavailable, "the leader is handing over"));
  };
  return transfer(0);
}

Result<bool> Membership::transfer(raft_id id) {
  if (id == raft_.id) return false;
  if (id != 0 && find_server(raft_, id) == nullptr) return no_such_node(id);
  const raft_server* next = nullptr;
  for (const raft_server& server : servers_of(raft_)) {
    const bool may_lead = server.id != raft_.id && votes(server) && is_up(server);
    if (!may_lead || (id != 0 && server.id != id)) continue;
    if (next == nullptr ||
        progress_of(raft_, server).match_index > progress_of(raft_, *next).match_index) {
      next = &server;
    }
  }
  if (next == nullptr) {
    return fail(
        ErrorCode::kFailedPrecondition, "{}, so node {} stays the leader",
        id == 0 ? "no other voter is up" : fmt::format("node {} is down or has no vote", id),
        raft_.id);
  }
  transfer_ = {.data = this};
  return begun(::raft_transfer(&raft_, &transfer_, next->id, [](struct raft_transfer* ended) {
    auto& self = *static_cast<Membership*>(ended->data);
    const bool took_over = self.raft_.state == RAFT_FOLLOWER &&
                           self.raft_.follower_state.current_leader.id == ended->id;
    self.conclude(took_over
                      ? Result<>()
                      : fail(ErrorCode::kUnavailable, "node {} did not take over", ended->id));
  }));
}

// A pulse from beyond the last change cannot be from before the node lost its log.
void Membership::tend() {
  for (const raft_server& server : servers_of(raft_)) {
    const bool follows =
        is_up(server) && wire_.contact(server.id).stored >= raft_.configuration_index;
    if (!is_free() || votes(server) || (server.role == RAFT_STANDBY && !follows)) continue;
    const bool promotes = server.role == RAFT_STANDBY;
    done_ = [promotes, id = server.id](const Result<>& changed) {
      if (promotes && changed) spdlog::info("node {} has caught up, and has a vote", id);
    };
    if (!assign(server.id, promotes ? RAFT_VOTER : RAFT_STANDBY)) done_ = nullptr;
    return;
  }
}

}  // namespace keyleaf::server::cluster

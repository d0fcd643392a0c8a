#include "server/cluster/wire.h"

#include <algorithm>
#include <memory>
#include <utility>
#include <vector>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {
namespace {

constexpr raft_term kOwnMessage = 0;
// About what libraft and libuv keep for a message, and for each entry in it.
constexpr std::size_t kMessageOverhead = 512;
constexpr std::size_t kCarriedEntryOverhead = 64;

std::span<raft_entry> entries_in(const raft_message& message) {
  if (message.type != RAFT_IO_APPEND_ENTRIES) return {};
  return {message.append_entries.entries, message.append_entries.n_entries};
}

std::size_t weight_of(const raft_message& message) {
  std::size_t bytes = kMessageOverhead;
  for (const raft_entry& entry : entries_in(message))
    bytes += kCarriedEntryOverhead + entry.buf.len;
  return bytes;
}

// libraft sends a follower all that it lacks at once, which would keep heartbeats waiting. It finds
// out by itself that the rest is missing. A message must still end in the leader's term.
void shorten(raft_message& message) {
  std::size_t bytes = 0;
  for (unsigned taken = 0; const raft_entry& entry : entries_in(message)) {
    ++taken;
    bytes += entry.buf.len;
    if (bytes < limits::kMaxUnsentBytes / 2 || entry.term != message.append_entries.term) continue;
    message.append_entries.n_entries = taken;
    return;
  }
}

// Whoever takes a message from the network owns what it points to.
void drop_entries(raft_append_entries& append) {
  if (append.n_entries > 0) ::raft_free(append.entries[0].batch);
  ::raft_free(std::exchange(append.entries, nullptr));
  append.n_entries = 0;
}

void drop_offer(raft_install_snapshot& offer) {
  ::raft_configuration_close(&offer.conf);
  ::raft_free(offer.data.base);
}

raft_message own_message(raft_id to, const char* address) {
  raft_message message{.type = RAFT_IO_APPEND_ENTRIES, .server_id = to, .server_address = address};
  message.append_entries = {.term = kOwnMessage};
  return message;
}

}  // namespace

struct Wire::Sending : raft_io_send {
  Contact* contact;
  std::size_t bytes;
  std::move_only_function<void(int)> done;
};

struct Wire::Appending : raft_io_append {
  Wire* wire;
  raft_io_append* request;
};

Wire::Wire(Raft& raft, Hooks hooks)
    : raft_io(), raft_(raft), hooks_(std::move(hooks)), safeguards_(raft) {}

void Wire::interpose() {
  plain_ = static_cast<const raft_io&>(*this);
  load = [](raft_io* io, raft_term* term, raft_id* vote, raft_snapshot** snapshot,
            raft_index* first, raft_entry** entries, std::size_t* count) {
    const int error = of(io).plain_.load(io, term, vote, snapshot, first, entries, count);
    if (error == 0 && *snapshot != nullptr) of(io).safeguards_.note_snapshot(**snapshot);
    return error;
  };
  start = [](raft_io* io, unsigned period, raft_io_tick_cb tick, raft_io_recv_cb deliver) {
    of(io).tick_ = tick;
    of(io).deliver_ = deliver;
    return of(io).plain_.start(io, period, tick,
                               [](raft_io* same, raft_message* got) { of(same).receive(*got); });
  };
  send = [](raft_io* io, raft_io_send* request, const raft_message* message, raft_io_send_cb sent) {
    return of(io).send_for_raft(request, *message, sent);
  };
  append = [](raft_io* io, raft_io_append* request, const raft_entry* entries, unsigned count,
              raft_io_append_cb appended) {
    return of(io).append_for_raft(request, {entries, count}, appended);
  };
}

// libraft would queue without end for a node that has stalled, and keep every entry alive for it.
int Wire::transmit(raft_message message, std::move_only_function<void(int)> done) {
  Contact& to = contacts_[message.server_id];
  const bool is_bulky = message.type == RAFT_IO_APPEND_ENTRIES;
  if (is_bulky && to.unsent_bytes > limits::kMaxUnsentBytes) return RAFT_NOCONNECTION;
  auto sending =
      std::make_unique<Sending>(raft_io_send{}, &to, weight_of(message), std::move(done));
  const int error = plain_.send(this, sending.get(), &message, [](raft_io_send* sent, int status) {
    const std::unique_ptr<Sending> ended(static_cast<Sending*>(sent));
    ended->contact->unsent_bytes -= ended->bytes;
    if (status == 0) ended->contact->reached = Clock::now();
    ended->done(status);
  });
  if (error == 0) to.unsent_bytes += sending.release()->bytes;
  return error;
}

int Wire::send_for_raft(raft_io_send* request, raft_message message, raft_io_send_cb sent) {
  if (!safeguards_.review_outgoing(message)) return RAFT_NOCONNECTION;
  shorten(message);
  const int error = transmit(message, [request, sent](int status) {
    if (sent != nullptr) sent(request, status);
  });
  const raft_server* const to = find_server(raft_, message.server_id);
  if (error == 0 && message.type == RAFT_IO_APPEND_ENTRIES && to != nullptr) {
    contacts_[to->id].can_commit =
        std::min(raft_.commit_index, progress_of(raft_, *to).match_index);
  }
  return error;
}

// After a failed write libraft's log in memory no longer matches the disk, so it must not go on.
int Wire::append_for_raft(raft_io_append* request, std::span<const raft_entry> entries,
                          raft_io_append_cb appended) {
  request->cb = appended;
  auto appending = std::make_unique<Appending>(raft_io_append{}, this, request);
  const auto written = [](raft_io_append* done, int status) {
    const std::unique_ptr<Appending> ended(static_cast<Appending*>(done));
    if (status != 0 && ended->wire->raft_.state != RAFT_UNAVAILABLE) {
      ended->wire->hooks_.on_disk_failure(::raft_strerror(status));
    }
    ended->request->cb(ended->request, status);
  };
  const int error = plain_.append(this, appending.release(), entries.data(),
                                  static_cast<unsigned>(entries.size()), written);
  if (error != 0) hooks_.on_disk_failure(::raft_strerror(error));
  return error;
}

void Wire::receive(raft_message& message) {
  Contact& from = contacts_[message.server_id];
  from.heard = Clock::now();
  if (message.type == RAFT_IO_INSTALL_SNAPSHOT && !hooks_.can_install(message)) {
    return drop_offer(message.install_snapshot);  // It will be made again.
  }
  if (message.type == RAFT_IO_APPEND_ENTRIES) {
    raft_append_entries& appended = message.append_entries;
    if (appended.term == kOwnMessage) {
      if (appended.n_entries == 0) from.stored = appended.prev_log_index;
      for (const raft_entry& entry : entries_in(message)) {
        hooks_.on_proposal(message.server_id, unpadded(entry.buf));
      }
      return drop_entries(appended);
    }
    from.led_in = appended.term;
    // What is left is a heartbeat that still ends in the leader's term.
    if (appended.prev_log_term == appended.term && hooks_.is_congested()) drop_entries(appended);
  }
  safeguards_.review_incoming(message);
  deliver_(this, &message);
}

void Wire::forward(raft_id leader, const char* address, std::span<const std::string> entries) {
  std::vector<raft_entry> carried;
  std::vector<std::unique_ptr<void, decltype(&::raft_free)>> buffers;
  for (const std::string& entry : entries) {
    carried.push_back({.type = RAFT_COMMAND, .buf = padded_copy(entry)});
    buffers.emplace_back(carried.back().buf.base, ::raft_free);
  }
  raft_message message = own_message(leader, address);
  message.append_entries.entries = carried.data();
  message.append_entries.n_entries = static_cast<unsigned>(carried.size());
  transmit(message, [kept = std::move(buffers)](int /*status*/) {});
}

void Wire::send_pulses() {
  for (const raft_server& member : servers_of(raft_)) {
    if (member.id == raft_.id || contacts_[member.id].unsent_bytes > 0) continue;
    raft_message pulse = own_message(member.id, member.address);
    pulse.append_entries.prev_log_index = raft_.last_stored;
    transmit(pulse, [](int /*status*/) {});
  }
}

void Wire::hurry(const raft_server& member) {
  progress_of(raft_, member).last_send = 0;
  tick_(this);
}

}  // namespace keyleaf::server::cluster

#include "server/cluster/libraft.h"

#include <algorithm>
#include <new>

namespace keyleaf::server::cluster {

const raft_entry* entry_at(const Raft& raft, raft_index index) {
  const raft_log& log = raft.log;
  if (log.size == 0 || index <= log.offset) return nullptr;
  const std::size_t held = (log.back + log.size - log.front) % log.size;
  const std::size_t position = index - log.offset - 1;
  return position < held ? &log.entries[(log.front + position) % log.size] : nullptr;
}

raft_term term_at(const Raft& raft, raft_index index) {
  if (const raft_entry* const entry = entry_at(raft, index)) return entry->term;
  return index == raft.log.snapshot.last_index ? raft.log.snapshot.last_term : 0;
}

const raft_server* find_server(const Raft& raft, raft_id id) {
  const auto servers = servers_of(raft);
  const auto found = std::ranges::find(servers, id, &raft_server::id);
  return found == servers.end() ? nullptr : &*found;
}

raft_progress& progress_of(const Raft& raft, const raft_server& server) {
  return raft.leader_state.progress[&server - raft.configuration.servers];
}

bool leads_in_earnest(const Raft& raft) {
  return raft.state == RAFT_LEADER && term_at(raft, raft.commit_index) == raft.current_term;
}

raft_buffer padded_copy(std::string_view bytes) {
  const std::size_t padding = 8 - bytes.size() % 8;
  auto* const data = static_cast<char*>(::raft_malloc(bytes.size() + padding));
  if (data == nullptr) throw std::bad_alloc();
  std::fill_n(std::ranges::copy(bytes, data).out, padding, static_cast<char>(padding));
  return {data, bytes.size() + padding};
}

std::string_view unpadded(const raft_buffer& buffer) {
  const std::string_view bytes(static_cast<const char*>(buffer.base), buffer.len);
  if (bytes.empty()) return bytes;
  return bytes.substr(0, bytes.size() - static_cast<unsigned char>(bytes.back()));
}

Configuration::Configuration(const Members& members) : Configuration() {
  for (const auto& [id, address] : members) {
    if (::raft_configuration_add(this, raw(id), address.c_str(), RAFT_VOTER) != 0) {
      throw std::bad_alloc();
    }
  }
}

void copy_configuration(const raft_configuration& from, raft_configuration& to) {
  ::raft_configuration_close(&to);
  ::raft_configuration_init(&to);
  for (const raft_server& server : std::span(from.servers, from.n)) {
    if (::raft_configuration_add(&to, server.id, server.address, server.role) != 0) {
      throw std::bad_alloc();
    }
  }
}

}  // namespace keyleaf::server::cluster

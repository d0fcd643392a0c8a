#include "server/cluster/raft_instance.h"

#include <algorithm>
#include <random>
#include <set>

#include "keyleaf/database.h"
#include "keyleaf/file_system.h"
#include "server/cluster/loop.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

// Runs one of libraft's offline steps, which returns its error or 0.
Result<> with_idle_raft(const std::filesystem::path& log, const Identity& identity,
                        const std::function<int(Raft&)>& step) {
  Raft raft{};
  raft_io io{};
  raft_fsm fsm{.version = 1};
  raft_uv_transport transport{
      .init = [](raft_uv_transport*, raft_id, const char*) { return 0; },
      .close = [](raft_uv_transport* self, raft_uv_transport_close_cb closed) { closed(self); }};
  Loop loop;
  if (auto opened = open_raft(raft, io, fsm, transport, loop.native(), log, identity); !opened) {
    return opened;
  }
  const int error = step(raft);
  Result<> done = error == 0 ? Result<>() : raft_failure(raft, error, log);
  ::raft_close(&raft, nullptr);
  loop.stop();
  ::raft_uv_close(&io);
  return done;
}

int find_end_of_log(raft_io& io, LogPosition& last) {
  raft_term term = 0;
  raft_id vote = 0;
  raft_snapshot* snapshot = nullptr;
  raft_index first = 0;
  raft_entry* entries = nullptr;
  std::size_t count = 0;
  const int error = io.load(&io, &term, &vote, &snapshot, &first, &entries, &count);
  if (error != 0) return error;
  last = LogPosition{first + count - 1};

  std::set<void*> owned{entries, snapshot};
  for (const raft_entry& entry : std::span(entries, count)) owned.insert(entry.batch);
  if (snapshot != nullptr) {
    ::raft_configuration_close(&snapshot->configuration);
    owned.insert({snapshot->bufs->base, snapshot->bufs});
  }
  std::ranges::for_each(owned, ::raft_free);
  return 0;
}

// Pages can be ahead after a copy or a power cut. Only a leader could make up the difference.
Result<> check_fit_to_lead(const std::filesystem::path& directory, const Identity& identity,
                           LogPosition applied) {
  LogPosition last{};
  Result<> found = with_idle_raft(raft_directory(directory), identity,
                                  [&](Raft& raft) { return find_end_of_log(*raft.io, last); });
  if (!found || applied <= last) return found;
  return fail(ErrorCode::kFailedPrecondition,
              "the pages of {} are newer than its Raft log, so it cannot lead (start it, run "
              "`keyleaf --stale backup`, and restore that)",
              directory.native());
}

}  // namespace

Failure raft_failure(Raft& raft, int error, const std::filesystem::path& log) {
  const std::string_view detail = ::raft_errmsg(&raft);
  const bool is_damaged = error == RAFT_CORRUPT || error == RAFT_MALFORMED;
  return fail(is_damaged ? ErrorCode::kDataLoss : ErrorCode::kUnavailable, "{}: {}{}", log.native(),
              detail.empty() ? ::raft_strerror(error) : detail,
              is_damaged ? " (empty the data directory, and the node will fetch a copy)" : "");
}

Result<> open_raft(Raft& raft, raft_io& io, raft_fsm& fsm, raft_uv_transport& transport,
                   uv_loop_t* loop, const std::filesystem::path& log, const Identity& identity) {
  if (::raft_uv_init(&io, loop, log.c_str(), &transport) != 0) {
    return fail(ErrorCode::kUnavailable, "{}: {}", log.native(), &io.errmsg[0]);
  }
  io.version = 2;  // It has filled in what that adds, and leaves the number to its caller.
  // It would drop a damaged part of the log, and with it entries that this node has vouched for.
  ::raft_uv_set_auto_recovery(&io, false);
  ::raft_uv_set_snapshot_compression(&io, false);
  const int error = ::raft_init(&raft, &io, &fsm, raw(identity.id), identity.address.c_str());
  if (error == 0) return {};
  ::raft_uv_close(&io);
  return raft_failure(raft, error, log);
}

// It appears all at once, since its being there says that the node is a member.
Result<> create_log(const std::filesystem::path& directory, const Identity& identity,
                    const Members& founders) {
  const std::shared_ptr<FileSystem> files = posix_file_system();
  const std::filesystem::path draft = directory / "raft.new";
  std::error_code ignored;
  std::filesystem::remove_all(draft, ignored);
  Result<> done = files->create_directory(draft);
  if (done && !founders.empty()) {
    const Configuration voters(founders);
    done = with_idle_raft(draft, identity,
                          [&](Raft& raft) { return ::raft_bootstrap(&raft, &voters); });
  }
  if (done) done = files->rename(draft, raft_directory(directory));
  return done ? files->sync_directory(directory) : done;
}

Result<Identity> regroup_alone(Options options) {
  const std::filesystem::path& directory = options.directory;
  const auto stored = load_identity(directory);
  if (!stored) return failure_of(stored);
  if (!*stored || !has_log(directory)) {
    return fail(ErrorCode::kNotFound, "{} is not that of a group's member", directory.native());
  }
  if (Result<> whole = check_whole(directory); !whole) return failure_of(whole);
  Identity identity = **stored;
  options.replica = {.member = identity.id};
  const auto database = Database::open(options);  // It also locks the directory.
  if (!database) return failure_of(database);
  Result<> done = check_fit_to_lead(directory, identity, (*database)->replica()->applied());

  // First, so that it never leads alone under the name of the old group.
  std::random_device random;
  identity.group = std::uniform_int_distribution<std::uint64_t>(1)(random);
  if (done) done = save_identity(directory, identity);
  if (done) {
    const Configuration alone({{identity.id, identity.address}});
    done = with_idle_raft(raft_directory(directory), identity,
                          [&](Raft& raft) { return ::raft_recover(&raft, &alone); });
  }
  if (!done) return failure_of(done);
  return identity;
}

}  // namespace keyleaf::server::cluster

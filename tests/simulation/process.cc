#include "simulation/process.h"

#include <algorithm>
#include <utility>

namespace keyleaf::simulation {
namespace {

using testing::Io;
using testing::Verdict;

std::unexpected<Error> unreachable() {
  return std::unexpected(Error{ErrorCode::kUnavailable, "the other node is out of reach"});
}

}  // namespace

class Process::Surroundings final : public Environment {
 public:
  explicit Surroundings(Process& process) : process_(process) {}

  Time now() override { return process_.world_.scheduler.now(); }
  std::chrono::system_clock::time_point wall_time() override {
    return std::chrono::system_clock::time_point(now().time_since_epoch() +
                                                 process_.machine_.clock_lead);
  }
  std::uint64_t random() override { return process_.world_.scheduler.random(); }

  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds period,
                                      std::function<void()> work) override {
    auto task = std::make_unique<Task>(std::move(work));
    repeat(period, task->work);
    return task;
  }

 private:
  struct Task : PeriodicTask {
    explicit Task(std::function<void()> given)
        : work(std::make_shared<std::function<void()>>(std::move(given))) {}
    // Its period is short enough here.
    void run_soon() override {}

    std::shared_ptr<std::function<void()>> work;
  };

  // NOLINTBEGIN(misc-no-recursion): the event runs later.
  void repeat(Duration period, const std::weak_ptr<std::function<void()>>& task) {
    process_.schedule(now() + period, Lane::kCheckpoint, [this, period, task] {
      if (const auto work = task.lock()) {
        (*work)();
        repeat(period, task);
      }
    });
  }
  // NOLINTEND(misc-no-recursion)

  Process& process_;
};

Process::Process(World& world, Machine& machine)
    : world_(world), machine_(machine), disk_(machine.disk) {
  disk_->set_hook(std::bind_front(&Process::judge, this));
  const auto reopen = [this] {
    schedule(world_.scheduler.now() + world_.scheduler.up_to(kTimeout), Lane::kCheckpoint,
             [this] { reopen_database(); });
  };
  const auto halt = [this](const Error& error) {
    if (is_alive()) world_.note_halt(machine_, error);
  };
  member_.emplace(Member::Setup{.options = {.id = machine.id,
                                            .peers = machine.peers,
                                            .join_only = machine.join_only,
                                            .election_timeout = kTimeout},
                                .storage = storage_options(),
                                .events = {[] {}, reopen, halt},
                                .waived = world.settings.waived},
                  *this, *this);
}

Process::~Process() {
  member_->detach();
  database_.reset();
  member_.reset();
  disk_->set_hook({});
}

Options Process::storage_options() {
  return {.directory = World::kDirectory,
          .cache_bytes = (limits::kMinCachePages + 2) * limits::kMinPageBytes,
          .checkpoint_log_bytes = world_.settings.checkpoint_log_bytes,
          .checkpoint_interval = 10 * kTimeout,
          .snapshot_bytes = world_.settings.snapshot_bytes,
          .on_event =
              [this](Severity /*severity*/, std::string_view text) {
                if (is_alive()) world_.note_event(machine_, text);
              },
          .file_system = disk_,
          .environment = std::make_shared<Surroundings>(*this)};
}

Verdict Process::judge(Io io, const std::string& file) {
  if (!is_alive()) return Verdict::kIoError;
  if (world_.settings.skips && world_.settings.skips(io, file)) return Verdict::kSkip;
  if (io == Io::kWrite && file == machine_.full_files) return Verdict::kNoSpace;
  if (io == Io::kSync && file == machine_.failing_syncs) return Verdict::kIoError;
  if (io == Io::kRead || !machine_.fuse || machine_.fuse->steps-- > 0) return Verdict::kProceed;
  if (const std::optional<Crash> how = std::exchange(machine_.fuse, std::nullopt)->crash) {
    world_.crash(machine_, *how);
  } else {
    machine_.has_cause_to_halt = true;
  }
  return Verdict::kIoError;
}

Result<> Process::open_database() {
  auto opened = member_->open_database();
  if (!opened) return std::unexpected(opened.error());
  database_ = std::move(*opened);
  return {};
}

void Process::reopen_database() {
  member_->detach();
  std::exchange(database_, nullptr).reset();
  const Result<> opened = open_database();
  if (!opened && is_alive()) world_.note_halt(machine_, opened.error());
}

// NOLINTBEGIN(misc-no-recursion): the event runs later.
void Process::schedule(Time time, Lane lane, Job job) {
  // A job may own open files, which must not outlive their disk.
  world_.scheduler.at(
      time, [weak = weak_from_this(), lane, held = std::pair(disk_, std::move(job))]() mutable {
        const std::shared_ptr<Process> self = weak.lock();
        if (!self || !self->is_alive()) return;
        const Machine& machine = self->machine_;
        const Time resumes =
            std::max(machine.frozen_until, lane == Lane::kLoop ? Time() : machine.stalled_until);
        if (self->world_.scheduler.now() < resumes)
          return self->schedule(resumes, lane, std::move(held.second));
        self->running_ = lane;
        std::exchange(held.second, nullptr)();
        self->running_ = Lane::kLoop;
        if (lane == Lane::kApply && self->is_alive() && self->database_) {
          self->world_.note_progress(machine, self->database_->replica()->progress());
        }
      });
}
// NOLINTEND(misc-no-recursion)

// A job happens all at once. The time that it takes passes before it, and before word of it.
void Process::post(Lane lane, Job job) {
  Scheduler& scheduler = world_.scheduler;
  const auto time_on = [&](Lane busy) {
    if (busy == Lane::kLoop) return Duration::zero();
    if (busy == Lane::kApply) return scheduler.up_to(machine_.disk_latency / 8);
    return scheduler.up_to(machine_.disk_latency * (busy == Lane::kLog ? 1 : 8));
  };
  if (lane == Lane::kLoop) {
    const Duration transit = running_ == Lane::kCopy ? machine_.copy_time : Duration();
    return schedule(scheduler.now() + time_on(running_) + transit, lane, std::move(job));
  }
  Time& free_at = free_at_.at(std::to_underlying(lane));
  free_at = std::max(free_at, scheduler.now()) + time_on(lane);
  schedule(free_at, lane, std::move(job));
}

void Process::post_after(Duration delay, Job job) {
  schedule(world_.scheduler.now() + delay, Lane::kLoop, std::move(job));
}

void Process::send(const Endpoint& to, peer::Message message) {
  const auto target = world_.machines.find(to.id);
  if (!is_alive() || target == world_.machines.end()) return;
  if (!world_.network.connects(machine_.id, to.id)) return;
  world_.note_message();
  const auto sent = std::make_shared<peer::Message>(std::move(message));
  world_.network.carry(
      world_.scheduler, [&world = world_, &receiver = target->second, sent, from = machine_.id] {
        if (!receiver.process) return;
        Process& process = *receiver.process;
        process.schedule(world.scheduler.now(), Lane::kLoop, [&process, sent, from] {
          peer::Message copy = sent.use_count() > 1 ? *sent : std::move(*sent);
          process.member().receive({from, World::address_of(from)}, copy);
        });
      });
}

bool Process::has_room(const Endpoint& /*to*/) const {
  return !world_.scheduler.chance(world_.network.loss);
}

std::optional<Error> Process::trouble(const Endpoint& to) const {
  const auto target = world_.machines.find(to.id);
  if (target != world_.machines.end() && target->second.process) return std::nullopt;
  return unreachable().error();
}

Result<> Process::fetch_copy(const Endpoint& from, std::uint64_t at_least,
                             const std::stop_token& /*stop*/,
                             const std::function<Result<>(const Replica::Source&)>& take) {
  const std::shared_ptr<Process> source = world_[from.id].process;
  if (!source || !world_.network.connects(from.id, machine_.id)) return unreachable();
  std::string stream;
  Result<> sent = source->member().send_copy(at_least, [&](std::string_view piece) {
    stream += piece;
    return Result<>();
  });
  if (!sent) return sent;
  if (!source->is_alive() || world_.scheduler.chance(world_.network.loss)) {
    stream.resize(world_.scheduler.below(stream.size()));
  }
  std::string_view rest = stream;
  return take([&rest](std::span<char> exactly) -> Result<> {
    if (rest.size() < exactly.size()) return unreachable();
    rest.remove_prefix(rest.copy(exactly.data(), exactly.size()));
    return {};
  });
}

}  // namespace keyleaf::simulation

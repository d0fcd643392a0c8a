#include "simulation/applications.h"

#include <fmt/format.h>

#include <ranges>

#include "simulation/process.h"

namespace keyleaf::simulation {
namespace {

constexpr std::int64_t kAccounts = 3;  // At -1 and below. A missing one holds 0.
constexpr std::int64_t kCounterKey = -10;
constexpr std::int64_t kGuardedKey = -11;
constexpr std::int64_t kFirstSessionKey = -100;
constexpr Duration kTryTime = 3 * kTimeout;
constexpr std::chrono::milliseconds kSessionTtl = 3 * kTimeout;

// A read that meets damage finds nothing.
std::optional<std::optional<std::string>> look_up(const Database& database, std::int64_t key) {
  std::string value;
  const Result<bool> found = database.index(kDefaultIndex)->search(Key(key), value);
  if (!found) return std::nullopt;
  return std::optional(*found ? std::optional(value) : std::nullopt);
}

}  // namespace

// NOLINTBEGIN(misc-no-recursion): each step is a later event.
void Applications::start() {
  is_stopping_ = false;
  for (const auto program :
       {&Applications::transfer, &Applications::transfer, &Applications::count,
        &Applications::open_session, &Applications::check_session, &Applications::work_under_lock,
        &Applications::work_under_lock, &Applications::watch}) {
    ++running_;
    repeat(program);
  }
}

bool Applications::stop() {
  is_stopping_ = true;
  return world_.scheduler.run_until([this] { return running_ == 0; });
}

void Applications::repeat(void (Applications::*program)(const Then&)) {
  world_.scheduler.after(world_.scheduler.up_to(4 * kTimeout), [this, program] {
    if (is_stopping_) return static_cast<void>(--running_);
    (this->*program)([this, program] { repeat(program); });
  });
}

Machine* Applications::any_machine() {
  Machine& machine = std::next(world_.machines.begin(),
                               static_cast<int>(world_.scheduler.below(world_.machines.size())))
                         ->second;
  const bool answers =
      machine.database() != nullptr && machine.frozen_until <= world_.scheduler.now();
  return answers ? &machine : nullptr;
}

void Applications::call(const Try& attempt, const Then& then) {
  try_again(attempt, {.client = world_.scheduler.random() | 1U}, std::make_shared<Then>(then));
}

void Applications::try_again(const Try& attempt, RequestId id, const std::shared_ptr<Then>& then) {
  if (!*then) return;
  const auto retry = [=, this, is_due = std::make_shared<bool>(true)](Duration delay) {
    world_.scheduler.after(delay, [=, this] {
      if (std::exchange(*is_due, false)) try_again(attempt, id, then);
    });
  };
  Machine* const machine = any_machine();
  retry(machine != nullptr ? kTryTime : kTimeout / 10);
  if (machine == nullptr) return;
  attempt(*machine, {id, world_.scheduler.now() + kTryTime},
          [this, machine, process = machine->process.get(), retry, then](bool succeeded) {
            if (machine->process.get() != process) return;
            if (!succeeded) return retry(kTimeout / 10);
            if (*then) world_.scheduler.after({}, std::exchange(*then, nullptr));
          });
}

void Applications::transact(const std::shared_ptr<Transaction>& transaction,
                            const std::function<void(const TransactionResult&)>& then) {
  const auto answer = std::make_shared<TransactionResult>();
  call(
      [=](Machine& machine, const Terms& terms, const Done& done) {
        const auto result = std::make_shared<TransactionResult>();
        machine.database()->submit(
            *transaction, *result,
            [=](const Result<>& status) {
              if (status) *answer = *result;
              done(status.has_value());
            },
            terms);
      },
      [=] { then(*answer); });
}

void Applications::change_lease(const LeaseRequest& request,
                                const std::function<void(const Result<LeaseAnswer>&)>& then) {
  const auto answer = std::make_shared<Result<LeaseAnswer>>();
  call(
      [=](Machine& machine, const Terms& terms, const Done& done) {
        machine.database()->submit(
            request,
            [=](const Result<LeaseAnswer>& result) {
              const bool is_an_answer = result || result.error().code == ErrorCode::kNotFound;
              if (is_an_answer) *answer = result;
              done(is_an_answer);
            },
            terms);
      },
      [=] { then(*answer); });
}

// It reads whatever some node has, however stale: the checks make up for that.
void Applications::transfer(const Then& then) {
  const Machine* const machine = any_machine();
  if (machine == nullptr) return then();
  const auto transaction = std::make_shared<Transaction>();
  const auto balances = std::make_shared<std::array<std::string, 2>>();
  const auto payer = static_cast<std::int64_t>(world_.scheduler.below(kAccounts));
  for (const std::int64_t side : {0, 1}) {
    const std::int64_t account = -1 - (payer + side) % kAccounts;
    const auto held = look_up(*machine->database(), account);
    if (!held) return then();
    std::string& balance = balances->at(static_cast<std::size_t>(side)) = held->value_or("0");
    KeyCheck check{.key = Key(account), .expected = Presence::kAbsent};
    if (*held) check.expected = Value{balance};
    transaction->checks.emplace_back(check);
    transaction->operations.add(
        {Action::kInsert, Key(account),
         Value{std::to_string(std::stoll(balance) + (side == 0 ? -7 : 7))}});
  }
  transact(transaction, [this, balances, then](const TransactionResult& result) {
    if (result.committed()) ++tally_.transfers;
    then();
  });
}

void Applications::count(const Then& then) {
  const auto transaction = std::make_shared<Transaction>();
  transaction->operations.add({Action::kIncrement, Key(kCounterKey), Value{"1"}});
  transact(transaction, [this, then](const TransactionResult& result) {
    if (result.answers[0].value.value_or(Value{}).bytes != std::to_string(++counted_)) {
      throw Violation("an increment has not taken effect exactly once");
    }
    then();
  });
}

void Applications::open_session(const Then& then) {
  const std::int64_t key = kFirstSessionKey - std::ssize(sessions_);
  sessions_[key];
  const auto transaction = std::make_shared<Transaction>();
  transaction->operations.add({Action::kInsert, Key(key), Value{"session"}}, {kSessionTtl});
  transact(transaction, [this, key, then](const TransactionResult& /*result*/) {
    sessions_[key].dead_by = world_.scheduler.now() + kSessionTtl + Machine::kMaxClockLead +
                             std::chrono::milliseconds(1);
    then();
  });
}

// As the daemon reads: once the node is current, and has had the time logged.
void Applications::check_session(const Then& then) {
  const auto age = static_cast<std::int64_t>(world_.scheduler.below(3));
  const auto session = sessions_.find(kFirstSessionKey - std::ssize(sessions_) + 1 + age);
  if (session == sessions_.end() || session->second.dead_by == Time::max()) return then();
  const bool must_be_gone =
      session->second.was_seen_gone || world_.scheduler.now() >= session->second.dead_by;
  const auto attempt = [=, this](Machine& machine, const Terms& terms, const Done& done) {
    const auto is_usable = [&machine, process = machine.process.get()](const Result<>& status) {
      return status && machine.process.get() == process && machine.database() != nullptr;
    };
    const auto read = [=, this, &machine](const Result<>& status) {
      const auto held =
          is_usable(status) ? look_up(*machine.database(), session->first) : std::nullopt;
      if (held && *held && must_be_gone)
        world_.violate("a key is shown after its deadline, or has come back");
      if (held && !*held && !std::exchange(session->second.was_seen_gone, true))
        ++tally_.sessions_seen_gone;
      done(held.has_value());
    };
    machine.member()->readers().add(
        [=, &machine](const Result<>& current) {
          if (!is_usable(current) || !machine.database()->is_clock_behind(kDefaultIndex))
            return read(current);
          machine.database()->advance_clock(read, {.deadline = terms.deadline});
        },
        terms.deadline);
  };
  call(attempt, then);
}

// It never renews its lease, and goes on writing whether or not its turn has come or gone.
void Applications::work_under_lock(const Then& then) {
  change_lease({.ttl = 5 * kTimeout}, [this, then](const Result<LeaseAnswer>& lease) {
    change_lease({.action = LeaseAction::kLock, .lease = lease.value().lease, .lock = "job"},
                 [this, then](const Result<LeaseAnswer>& claim) {
                   claim ? write_guarded(*claim, 4, then) : then();
                 });
  });
}

void Applications::write_guarded(LeaseAnswer claim, int writes_left, const Then& then) {
  if (writes_left == 0) {
    return change_lease({.action = LeaseAction::kUnlock, .lease = claim.lease, .lock = "job"},
                        [then](const auto& /*answer*/) { then(); });
  }
  const auto transaction =
      std::make_shared<Transaction>(Transaction{{LockCheck{"job", claim.token}}});
  transaction->operations.add({Action::kInsert, Key(kGuardedKey), Value{"mine"}},
                              {.lease = claim.lease});
  transact(transaction, [=, this](const TransactionResult& result) {
    ++(result.committed() ? tally_.guarded_writes : tally_.fenced_off);
    if (result.committed()) guarded_[result.answers.revision()] = claim.token;
    world_.scheduler.after(world_.scheduler.up_to(3 * kTimeout),
                           [=, this] { write_guarded(claim, writes_left - 1, then); });
  });
}

void Applications::watch(const Then& then) {
  const Machine* const machine = any_machine();
  if (machine != nullptr && !machine->member()->distrusts_its_data())
    catch_up(*machine->database());
  then();
}
// NOLINTEND(misc-no-recursion)

void Applications::catch_up(const Database& database) {
  const Result<> done = mirror_.catch_up(database, [this] {
    std::int64_t total = 0;
    for (const auto& [key, balance] : mirror_.copy().rows({-kAccounts, -1}))
      total += std::stoll(balance);
    if (total != 0) throw Violation("the accounts do not keep their total");
  });
  // A node that lags refuses the watch, and one whose disk was full may have cut its history.
  if (!done && database.revision() >= mirror_.revision())
    std::ignore = mirror_.start_again(database);
}

void Applications::verify_at(NodeId node) {
  const auto require = [&](bool holds, std::string_view otherwise) {
    if (!holds)
      throw Violation(fmt::format("{}, at node {}", otherwise, server::cluster::raw(node)));
  };
  const auto is_swept = [&] {
    const Database* const database = world_[node].database();
    return database != nullptr && database->revision() >= mirror_.revision() &&
           database->storage_stats().expiring_keys + database->storage_stats().leases == 0;
  };
  require(world_.scheduler.run_until(is_swept), "keys or leases outlive their deadlines");
  const Database& database = *world_[node].database();
  catch_up(database);
  require(mirror_.rows() == testing::read_all(*database.index(kDefaultIndex)),
          "a copy made from events differs");
  require(std::ranges::is_sorted(guarded_ | std::views::values),
          "two holders of a lock have both written");
}

}  // namespace keyleaf::simulation

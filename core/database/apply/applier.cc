#include "database/apply/applier.h"

#include <algorithm>
#include <list>
#include <map>
#include <shared_mutex>

#include "database/apply/checks.h"
#include "database/read/index_reader.h"
#include "index/records.h"

namespace keyleaf::database {
namespace {

template <typename Use>
void for_each_with_secondaries(const std::vector<IndexPointer>& indexes, Use use) {
  for (const IndexPointer& index : indexes) {
    if (!index) continue;
    use(*index);
    for (OpenIndex* secondary : index->secondaries) use(*secondary);
  }
}

const Batch& branch_of(const Transaction& transaction, std::size_t branch) {
  return branch == 0 ? transaction.operations : transaction.otherwise;
}

}  // namespace

void Applier::apply(const Command& command, const Plan& plan, const Stamp& stamp,
                    const Safeguards& safeguards) {
  const std::scoped_lock applying(applying_);
  state_.expiry.advance(stamp.time);
  revision_ = stamp.revision;
  state_.history.begin(revision_);
  std::visit([&](const auto& body) { execute(body, plan, safeguards); }, command);
  if (revision_ == Revision::kNone) return;
  publish_revision();
  state_.history.commit(revision_, safeguards.require_room);
}

void Applier::advance_clock(WallTime time) {
  const std::scoped_lock applying(applying_);
  state_.expiry.advance(time);
}

void Applier::publish_revision() {
  if (revision_ != Revision::kNone) catalogue_.set_revision(revision_);
}

void Applier::record(const OpenIndex& index, EventKind kind) {
  Recorder& recorder = state_.history.recorder();
  recorder.use_index(index.definition.name, !index.secondaries.empty());
  recorder.add_for_whole_index(kind);
}

// NOLINTNEXTLINE(misc-no-recursion): only if the default index has just been born.
void Applier::read(const Command& command, const Plan& plan, Clock clock) const {
  using Guard = std::shared_lock<ReadWriteLock>;
  const auto* const run = std::get_if<RunBatch>(&command);
  auto locks = run != nullptr ? lock_all<Guard>(plan.indexes) : lock_all<Guard>(plan.all_indexes());
  const Revision revision = catalogue_.revision();
  if (plan.meets_unborn && catalogue_.find(kDefaultIndex)) [[unlikely]] {
    locks.clear();
    return read(command, this->plan(command), clock);
  }
  if (run != nullptr) {
    search(*run->batch, plan, *run->answers, clock);
    return run->answers->set_revision(revision);
  }
  const auto& transact = std::get<RunTransaction>(command);
  const std::size_t branch = decide(transact, plan, clock);
  search(branch_of(*transact.transaction, branch), plan.branches[branch], transact.result->answers,
         clock);
  transact.result->answers.set_revision(revision);
}

void Applier::search(const Batch& batch, const Plan& plan, Answers& answers, Clock clock) const {
  answers.clear();
  for (std::size_t i = 0; const Batch::Section& section : batch.sections()) {
    const IndexPointer& index = plan.indexes[i++];
    if (!index) {
      answer_not_found(section, answers);
      continue;
    }
    LiveSession session(pool_, *index, state_.expiry, clock);
    index::with_records(session.context(),
                        [&](index::Records& records) { records.run(batch, section, answers); });
  }
}

std::size_t Applier::decide(const RunTransaction& command, const Plan& plan, Clock clock) const {
  TransactionResult& result = *command.result;
  result.failed_operation.reset();
  result.failed_checks = failed_checks(state_, command.transaction->checks, plan.indexes, clock);
  return result.failed_checks.empty() ? 0 : 1;
}

void Applier::undoably(const std::vector<IndexPointer>& indexes, const Safeguards& safeguards,
                       const std::function<void()>& work) {
  std::map<OpenIndex*, std::pair<index::IndexState, Deadlines>> states;
  for_each_with_secondaries(indexes, [&](OpenIndex& index) {
    states.try_emplace(&index, index.contents.state, index.deadlines);
  });
  storage::UndoScope scope(pool_, safeguards.require_room);
  const Result<> done = capture(work);
  if (done) return scope.keep();
  for (const auto& [index, state] : states)
    std::tie(index->contents.state, index->deadlines) = state;
  unwrap(done);
}

template <typename Work>
void Applier::exclusively(const Plan& plan, const Safeguards& safeguards, Work work) {
  bool can_undo = plan.creates || safeguards.undo == Undo::kAlways;
  if (safeguards.undo == Undo::kIfUncached) {
    for_each_with_secondaries(plan.indexes, [&](const OpenIndex& index) {
      const Deadlines& deadlines = index.subject().deadlines;
      can_undo = can_undo || !pool_.holds_every_page_of(index.contents.owner) ||
                 deadlines.expired.trouble ||
                 (deadlines.tree.owner != OwnerId::kNone &&
                  !pool_.holds_every_page_of(deadlines.tree.owner));
    });
  }
  const auto locks = lock_all<std::unique_lock<ReadWriteLock>>(plan.indexes);
  changed_ = false;
  created_.reset();
  if (can_undo) {
    undoably(plan.indexes, safeguards, work);
  } else if (const Result<> done = capture(work); !done) {
    if (!changed_) unwrap(done);
    const Error error{
        done.error().code,
        "a write could not be finished, and a restart will undo it: " + done.error().message};
    for_each_with_secondaries(plan.indexes,
                              [&](OpenIndex& index) { index.contents.unreadable = error; });
    throw Interrupted(error);
  }
  for_each_with_secondaries(plan.indexes, [](OpenIndex& index) { index.publish(); });
  // The new default index takes its place under its lock too.
  std::unique_lock<ReadWriteLock> newborn;
  if (const IndexPointer created = std::exchange(created_, nullptr)) {
    newborn = std::unique_lock(created->lock());
    catalogue_.add(created);
  }
  publish_revision();
}

void Applier::append_to(OpenIndex& twin, const std::function<void(index::Records&)>& work) {
  changed_ = true;
  Session session(pool_, twin);
  index::with_records(session.context(), work);
}

// Reads the pages that a batch will need before it takes the lock, so that readers do not wait for
// the disk with it. The one writer may read without the lock.
void Applier::warm(const Batch& batch, const Plan& plan) {
  if (pool_.holds_every_page()) return;
  const bool would_stay = 2 * batch.size() * pool_.page_bytes() <= pool_.usage().capacity_bytes;
  for (std::size_t i = 0; would_stay && i < plan.indexes.size(); ++i) {
    if (!plan.indexes[i]) continue;
    Session session(pool_, *plan.indexes[i]);
    index::with_records(session.context(),
                        [&](index::Records& records) { records.warm(batch, batch.sections()[i]); });
  }
}

void Applier::run(const Batch& batch, const Plan& plan, Answers& answers,
                  const Safeguards& safeguards, const std::function<void()>& judge) {
  warm(batch, plan);
  exclusively(plan, safeguards, [&] {
    // Nobody can find a new default index until its first batch is complete.
    if (plan.creates) created_ = create(*plan.creates, nullptr, safeguards);
    answers.clear();
    index::ExpectedValues expected(batch);
    for (std::size_t i = 0; const Batch::Section& section : batch.sections()) {
      const IndexPointer& named = plan.indexes[i++];
      if (!named && !created_) {
        answer_not_found(section, answers);
        continue;
      }
      IndexWriter(state_, named ? *named : *created_, changed_)
          .run(batch, section, answers, expected);
    }
    if (judge) judge();
  });
}

void Applier::execute(const RunBatch& command, const Plan& plan, const Safeguards& safeguards) {
  run(*command.batch, plan, *command.answers, safeguards);
  command.answers->set_revision(revision_);
}

void Applier::execute(const RunTransaction& command, const Plan& plan,
                      const Safeguards& safeguards) {
  TransactionResult& result = *command.result;
  const std::size_t branch = decide(command, plan, Clock::kLogged);
  const Batch& batch = branch_of(*command.transaction, branch);
  if (!batch.has_writes()) {
    search(batch, plan.branches[branch], result.answers, Clock::kLogged);
  } else if (!may_fail(batch, plan.branches[branch].indexes)) {
    run(batch, plan.branches[branch], result.answers, safeguards);
  } else {
    run_or_undo(batch, plan.branches[branch], result, safeguards);
  }
  result.answers.set_revision(revision_);
}

void Applier::run_or_undo(const Batch& batch, const Plan& plan, TransactionResult& result,
                          Safeguards safeguards) {
  safeguards.undo = Undo::kAlways;
  const Result<> done = capture([&] {
    run(batch, plan, result.answers, safeguards, [&] {
      result.failed_operation = first_failure(batch, result.answers);
      if (result.failed_operation) fail(ErrorCode::kAborted, "an operation could not be done");
    });
  });
  if (!result.failed_operation) return unwrap(done);
  state_.history.begin(revision_);
  Answers alone;
  alone.add(result.answers[*result.failed_operation]);
  result.answers = std::move(alone);
}

void Applier::execute(const ChangeLease& command, const Plan& /*plan*/,
                      const Safeguards& /*safeguards*/) {
  *command.reply = state_.expiry.change(command.request, revision_);
}

void Applier::execute(const Sweep& command, const Plan& plan, const Safeguards& safeguards) {
  warm(*command.keys, plan);
  exclusively(plan, safeguards, [&] {
    for (std::size_t i = 0; const Batch::Section& section : command.keys->sections()) {
      if (const IndexPointer& index = plan.indexes[i++]) {
        IndexWriter(state_, *index, changed_).sweep(*command.keys, section);
      }
    }
  });
}

void Applier::execute(const SetClockBack& command, const Plan& /*plan*/,
                      const Safeguards& /*safeguards*/) {
  if (state_.expiry.now() == command.from) state_.expiry.set_back(command.to);
}

void Applier::execute(const DeleteRange& command, const Plan& plan, const Safeguards& safeguards) {
  *command.deleted = 0;
  if (!plan.indexes.front()) return;
  exclusively(plan, safeguards, [&] {
    *command.deleted =
        IndexWriter(state_, *plan.indexes.front(), changed_).erase_range(command.range);
  });
}

void Applier::execute(const CreateIndex& command, const Plan& plan, const Safeguards& safeguards) {
  IndexPointer created;
  undoably({}, safeguards, [&] {
    created = create(command.definition, plan.indexes.empty() ? nullptr : plan.indexes.front(),
                     safeguards, command.repeats);
  });
  if (created->contents.state.records > 0) record(*created, EventKind::kLoad);
  publish_revision();
  catalogue_.add(created);
}

// The pool knows whose each page is, so even an index with damaged pages can be dropped.
void Applier::execute(const DropIndex& command, const Plan& plan,
                      const Safeguards& /*safeguards*/) {
  const IndexPointer& index = plan.indexes.front();
  if (!index) return;
  const std::unique_lock lock(index->lock());
  record(*index, EventKind::kDrop);
  pool_.free_all(index->contents.owner, pool_.epoch());
  replace_deadline_tree(*index, {});
  index->deadlines = {};
  index->contents.unreadable =
      Error{ErrorCode::kNotFound, fmt::format("index {} was dropped", index::quote(command.name))};
  catalogue_.remove(index);
}

void Applier::execute(const BeginLoad& command, const Plan& plan, const Safeguards& safeguards) {
  IndexPointer twin;
  undoably({}, safeguards,
           [&] { twin = create(plan.indexes.front()->definition, nullptr, safeguards); });
  catalogue_.add_load(command.load, twin);
}

void Applier::execute(const AppendToLoad& command, const Plan& plan, const Safeguards& safeguards) {
  const double fill = command.fill_per_mille / 1000.0;
  exclusively(plan, safeguards, [&] {
    append_to(*plan.indexes.front(), [&](index::Records& records) {
      for (std::size_t position = 0; position < command.records->size(); ++position) {
        const Operation record = (*command.records)[position];
        records.append(record.key, record.value.bytes, fill);
      }
    });
  });
}

void Applier::execute(const CommitLoad& command, const Plan& plan, const Safeguards& safeguards) {
  const IndexPointer& twin = plan.indexes[0];
  rebuild_family(*plan.indexes[1], {twin}, safeguards, command.repeats,
                 [&](Contents& /*deadlines*/) {
                   append_to(*twin, [](index::Records& records) { records.finish_appending(); });
                   return twin->contents;
                 });
  record(*plan.indexes[1], EventKind::kLoad);
  catalogue_.remove_load(command.load);
}

void Applier::abandon_load(LoadId load) {
  const std::scoped_lock applying(applying_);
  const auto twin = catalogue_.loads().extract(load);
  if (twin.empty()) return;
  pool_.free_all(twin.mapped()->contents.owner, pool_.epoch());
  catalogue_.remove_load(load);
}

void Applier::forget_history(std::chrono::system_clock::time_point now) {
  const std::scoped_lock applying(applying_);
  state_.history.leap_and_forget(now);
}

void Applier::discard_history() {
  const std::scoped_lock applying(applying_);
  state_.history.forget();
}

std::shared_ptr<const FrozenCatalogue> Applier::freeze() {
  const std::scoped_lock applying(applying_);
  Expiry& expiry = state_.expiry;
  return std::make_shared<FrozenCatalogue>(
      catalogue_, pool_, Moment{expiry.now(), expiry.encode_leases(), state_.history.pages()},
      [&](const Deadlines& deadlines) { return expiry.expired_by(Clock::kMayPresume, deadlines); });
}

}  // namespace keyleaf::database

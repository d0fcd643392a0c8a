#include "database/apply/applier.h"

#include <algorithm>
#include <list>
#include <map>
#include <shared_mutex>

#include "database/read/index_reader.h"
#include "index/records.h"
#include "index/secondary.h"

namespace keyleaf::database {
namespace {

// Takes each lock once, in the order of their addresses, so that batches cannot deadlock.
template <typename Guard>
std::vector<Guard> lock_all(const std::vector<IndexPointer>& indexes) {
  std::vector<Guard> guards;
  guards.reserve(indexes.size());
  for (const IndexPointer& index : indexes) {
    if (index) guards.emplace_back(index->lock(), std::defer_lock);
  }
  std::ranges::sort(guards, {}, &Guard::mutex);
  guards.erase(std::ranges::unique(guards, {}, &Guard::mutex).begin(), guards.end());
  for (Guard& guard : guards) guard.lock();
  return guards;
}

template <typename Use>
void for_each_with_secondaries(const std::vector<IndexPointer>& indexes, Use use) {
  for (const IndexPointer& index : indexes) {
    if (!index) continue;
    use(*index);
    for (OpenIndex* secondary : index->secondaries) use(*secondary);
  }
}

// A secondary index that is being changed with its base.
struct SecondaryUpdate {
  SecondaryUpdate(storage::BufferPool& pool, OpenIndex& index)
      : visit(pool, index, index.contents, nullptr, storage::Fetch::kNormal) {}

  Visit visit;
  index::SecondaryWriter writer{visit.context()};
};

}  // namespace

void Applier::apply(const Command& command, const Plan& plan, const Safeguards& safeguards) {
  if (!has_writes(command)) return read(std::get<RunBatch>(command), plan);
  const std::scoped_lock applying(applying_);
  std::visit([&](const auto& body) { execute(body, plan, safeguards); }, command);
}

// May run on any thread, beside a writer.
void Applier::read(const RunBatch& command, const Plan& plan) const {
  const auto locks = lock_all<std::shared_lock<ReadWriteLock>>(plan.indexes);
  command.answers->clear();
  for (std::size_t i = 0; const Batch::Section& section : command.batch->sections()) {
    const IndexPointer& index = plan.indexes[i++];
    if (!index) {
      answer_not_found(section, *command.answers);
      continue;
    }
    Session session(pool_, *index);
    index::with_records(session.context(), [&](index::Records& records) {
      records.run(*command.batch, section, *command.answers);
    });
  }
}

void Applier::undoably(const std::vector<IndexPointer>& indexes, const Safeguards& safeguards,
                       const std::function<void()>& work) {
  std::map<OpenIndex*, index::IndexState> states;
  for_each_with_secondaries(
      indexes, [&](OpenIndex& index) { states.emplace(&index, index.contents.state); });
  storage::UndoScope scope(pool_, safeguards.require_room);
  const Result<> done = capture(work);
  if (done) return scope.keep();
  for (const auto& [index, state] : states) index->contents.state = state;
  unwrap(done);
}

template <typename Work>
void Applier::exclusively(const Plan& plan, const Safeguards& safeguards, Work work) {
  bool can_undo = plan.creates || safeguards.undo == Undo::kAlways;
  if (safeguards.undo == Undo::kIfUncached) {
    for_each_with_secondaries(plan.indexes, [&](const OpenIndex& index) {
      can_undo = can_undo || !pool_.holds_every_page_of(index.contents.owner);
    });
  }
  const auto locks = lock_all<std::unique_lock<ReadWriteLock>>(plan.indexes);
  changed_ = false;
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
}

template <typename Work>
void Applier::write_to(OpenIndex& index, Work work) {
  Session session(pool_, index);
  std::list<SecondaryUpdate> updates;
  for (OpenIndex* secondary : index.secondaries) updates.emplace_back(pool_, *secondary);
  const auto note_change = [&](std::string_view going, std::string_view coming) {
    changed_ = true;
    for (SecondaryUpdate& update : updates) update.writer.note(going, coming);
  };
  const Result<> result = capture([&] {
    index::with_records(session.context(), [&](index::Records& records) {
      if (!updates.empty()) records.observe(note_change);
      work(records);
    });
    for (SecondaryUpdate& update : updates) update.writer.flush();
  });
  changed_ = changed_ || session.context().pages.changed_anything();
  unwrap(result);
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

void Applier::execute(const RunBatch& command, const Plan& plan, const Safeguards& safeguards) {
  warm(*command.batch, plan);
  // Nobody can find a new default index until its first batch is complete.
  IndexPointer created;
  exclusively(plan, safeguards, [&] {
    if (plan.creates) created = create(*plan.creates, nullptr, safeguards);
    command.answers->clear();
    index::ExpectedValues expected(*command.batch);
    for (std::size_t i = 0; const Batch::Section& section : command.batch->sections()) {
      const IndexPointer& named = plan.indexes[i++];
      if (!named && !created) {
        answer_not_found(section, *command.answers);
        continue;
      }
      write_to(named ? *named : *created, [&](index::Records& records) {
        records.run(*command.batch, section, *command.answers, expected);
      });
    }
  });
  if (created) catalogue_.add(created);
}

void Applier::execute(const DeleteRange& command, const Plan& plan, const Safeguards& safeguards) {
  *command.deleted = 0;
  if (!plan.indexes.front()) return;
  exclusively(plan, safeguards, [&] {
    write_to(*plan.indexes.front(), [&](index::Records& records) {
      *command.deleted = records.erase_range(index::Bounds::of(command.range));
    });
  });
}

void Applier::execute(const CreateIndex& command, const Plan& plan, const Safeguards& safeguards) {
  IndexPointer created;
  undoably({}, safeguards, [&] {
    created = create(command.definition, plan.indexes.empty() ? nullptr : plan.indexes.front(),
                     safeguards);
  });
  catalogue_.add(created);
}

// The pool knows whose each page is, so even an index with damaged pages can be dropped.
void Applier::execute(const DropIndex& command, const Plan& plan,
                      const Safeguards& /*safeguards*/) {
  const IndexPointer& index = plan.indexes.front();
  if (!index) return;
  const std::unique_lock lock(index->lock());
  pool_.free_all(index->contents.owner, pool_.epoch());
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
    write_to(*plan.indexes.front(), [&](index::Records& records) {
      for (std::size_t position = 0; position < command.records->size(); ++position) {
        const Operation record = (*command.records)[position];
        records.append(record.key, record.value.bytes, fill);
      }
    });
  });
}

void Applier::execute(const CommitLoad& command, const Plan& plan, const Safeguards& safeguards) {
  const IndexPointer& twin = plan.indexes[0];
  rebuild_family(*plan.indexes[1], {twin}, safeguards, [&] {
    write_to(*twin, [](index::Records& records) { records.finish_appending(); });
    return twin->contents;
  });
  catalogue_.remove_load(command.load);
}

void Applier::abandon_load(LoadId load) {
  const std::scoped_lock applying(applying_);
  const auto twin = catalogue_.loads().extract(load);
  if (twin.empty()) return;
  pool_.free_all(twin.mapped()->contents.owner, pool_.epoch());
  catalogue_.remove_load(load);
}

std::shared_ptr<const FrozenCatalogue> Applier::freeze() {
  const std::scoped_lock applying(applying_);
  return std::make_shared<FrozenCatalogue>(catalogue_, pool_);
}

}  // namespace keyleaf::database

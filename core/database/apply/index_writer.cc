#include "database/apply/index_writer.h"

namespace keyleaf::database {

using index::Records;

IndexWriter::IndexWriter(const State& state, OpenIndex& index, bool& changed)
    : state_(state),
      index_(index),
      changed_(changed),
      recorder_(state.history.recorder()),
      session_(state.pool, index),
      deadlines_(state.catalogue, state.pool, state.expiry, index.subject()) {
  for (OpenIndex* secondary : index.secondaries) secondaries_.emplace_back(state.pool, *secondary);
  recorder_.use_index(index.definition.name, !secondaries_.empty());
}

IndexWriter::~IndexWriter() {
  changed_ =
      changed_ || session_.context().pages.changed_anything() || deadlines_.changed_anything();
}

Records::Going IndexWriter::going() const {
  return secondaries_.empty() ? Records::Going::kUnneeded : Records::Going::kNeeded;
}

void IndexWriter::update_secondaries(const Records::Change& change) {
  if (secondaries_.empty()) return;
  changed_ = true;
  going_.reset(change.going.value_or(Value{}).bytes);
  coming_.reset(change.coming.value_or(Value{}).bytes);
  for (SecondaryUpdate& update : secondaries_) {
    update.writer.note(change.key, change.going ? &going_ : nullptr,
                       change.coming ? &coming_ : nullptr);
  }
}

std::string_view IndexWriter::find_unique_index_against(Key key, Value value) {
  coming_.reset(value.bytes);
  for (SecondaryUpdate& update : secondaries_) {
    index::Context& secondary = update.visit.context();
    if (!secondary.layout.unique) continue;
    secondary.filter = index_.deadlines.expired.any() ? &deadlines_ : nullptr;
    if (update.writer.would_repeat(key, coming_)) return update.name;
  }
  return {};
}

template <typename Work>
void IndexWriter::with_records(Work work) {
  index::with_records(session_.context(), [&](Records& records) {
    records.observe(
        [this](const Records::Change& change) {
          recorder_.add(change.coming ? EventKind::kInsert : removal_, change.key, change.coming,
                        change.going);
          update_secondaries(change);
        },
        going());
    if (index_.has_unique_secondary()) {
      records.ask_before_storing(std::bind_front(&IndexWriter::find_unique_index_against, this));
    }
    work(records);
  });
  for (SecondaryUpdate& update : secondaries_) update.writer.flush();
  deadlines_.finish();
}

void IndexWriter::run(const Batch& batch, const Batch::Section& section, Answers& answers,
                      index::ExpectedValues& expected) {
  with_records([&](Records& records) {
    if (!batch.has_lifetimes() && index_.subject().deadlines.keys() == 0) [[likely]] {
      return records.run(batch, section, answers, expected);
    }
    remove_expired(records, batch, section);
    if (index_.subject().deadlines.expired.any()) session_.context().filter = &deadlines_;
    run_with_lifetimes(records, batch, section, answers, expected);
  });
}

void IndexWriter::sweep(const Batch& keys, const Batch::Section& section) {
  with_records([&](Records& records) { remove_expired(records, keys, section); });
}

// Searches are left out of the log, so they must remove nothing.
void IndexWriter::remove_expired(Records& records, const Batch& batch,
                                 const Batch::Section& section) {
  if (!index_.deadlines.expired.any()) return;
  Batch expired;
  expired.set_outcomes_only(true);
  for (std::size_t position = section.begin; position < section.end; ++position) {
    const Operation operation = batch[position];
    if (operation.action == Action::kSearch || !deadlines_.hides(operation.key)) continue;
    deadlines_.forget(operation.key);
    expired.add({Action::kDelete, operation.key});
  }
  Answers unwanted;
  removal_ = EventKind::kExpire;
  records.run(expired, {.end = expired.size()}, unwanted);
  removal_ = EventKind::kDelete;
}

// The records go in runs, so that their look-ups interleave, and the lifetimes follow.
void IndexWriter::run_with_lifetimes(Records& records, const Batch& batch,
                                     const Batch::Section& section, Answers& answers,
                                     index::ExpectedValues& expected) {
  const auto lacks_lease = [&](std::size_t position) {
    const LeaseId lease = batch.lifetime(position).lease;
    return lease != LeaseId::kNone && !state_.expiry.is_alive(lease, Clock::kLogged);
  };
  // An increment's outcome does not tell whether its key is new, but the count of records does.
  const auto goes_alone = [&](std::size_t position) {
    return batch[position].action == Action::kIncrement && batch.lifetime(position).ends();
  };
  for (Batch::Section run{section.index, section.begin, section.begin}; run.end < section.end;
       run.begin = run.end) {
    if (lacks_lease(run.end++)) {
      answers.add({Outcome::kNoLease});
      continue;
    }
    while (!goes_alone(run.begin) && run.end < section.end && !lacks_lease(run.end) &&
           !goes_alone(run.end)) {
      ++run.end;
    }
    const std::uint64_t before = index_.contents.state.records;
    records.run(batch, run, answers, expected);
    const bool has_grown = index_.contents.state.records > before;
    for (std::size_t position = run.begin; position < run.end; ++position) {
      update_lifetime(batch[position], batch.lifetime(position), answers[position].outcome,
                      has_grown);
    }
  }
}

void IndexWriter::update_lifetime(const Operation& operation, const Lifetime& lifetime,
                                  Outcome outcome, bool is_new) {
  switch (outcome) {
    case Outcome::kDeleted: deadlines_.forget(operation.key); break;
    case Outcome::kIncremented:
      if (is_new && lifetime.ends()) deadlines_.set(operation.key, lifetime);
      break;
    case Outcome::kInserted:
      if (lifetime.ends()) deadlines_.set(operation.key, lifetime);
      break;
    case Outcome::kReplaced:
    case Outcome::kLifetimeSet:
      if (!lifetime.keep) deadlines_.set(operation.key, lifetime);
      break;
    default: break;
  }
}

std::uint64_t IndexWriter::erase_range(const KeyRange& range) {
  std::uint64_t erased = 0;
  std::uint64_t expired = 0;
  Records::Observer each;
  if (!secondaries_.empty() || index_.deadlines.keys() > 0) {
    each = [&](const Records::Change& change) {
      update_secondaries(change);
      if (deadlines_.forget(change.key)) ++expired;
    };
  }
  with_records([&](Records& records) {
    erased = records.erase_range(index::Bounds::of(range), each, going());
  });
  if (erased > 0) recorder_.add_range_delete(range);
  return erased - expired;
}

}  // namespace keyleaf::database

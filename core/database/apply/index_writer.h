// Changes one index for one command: its records, and with them its secondary indexes, its keys'
// lifetimes and the history. It works under the index's lock.
#pragma once

#include <list>
#include <optional>

#include "database/expiry/deadline_writer.h"
#include "database/history/history.h"
#include "index/records.h"
#include "index/secondary/writer.h"

namespace keyleaf::database {

// The parts of a database that commands change.
struct State {
  Catalogue& catalogue;
  storage::BufferPool& pool;
  Expiry& expiry;
  History& history;
};

class IndexWriter {
 public:
  // It sets `changed` once it has changed any page, even if it then fails.
  IndexWriter(const State& state, OpenIndex& index, bool& changed);
  IndexWriter(const IndexWriter&) = delete;
  IndexWriter& operator=(const IndexWriter&) = delete;
  ~IndexWriter();

  // One of these is its whole work.
  void run(const Batch& batch, const Batch::Section& section, Answers& answers,
           index::ExpectedValues& expected);
  void sweep(const Batch& keys, const Batch::Section& section);
  // Returns how many records a read would have shown.
  std::uint64_t erase_range(const KeyRange& range);

 private:
  // A secondary index that is being changed with its base.
  struct SecondaryUpdate {
    SecondaryUpdate(storage::BufferPool& pool, OpenIndex& secondary)
        : name(secondary.definition.name),
          visit(pool, secondary, secondary.contents, nullptr, storage::Fetch::kNormal) {}

    std::string_view name;
    Visit visit;
    index::SecondaryWriter writer{visit.context()};
  };

  template <typename Work>
  void with_records(Work work);
  index::Records::Going going() const;
  void update_secondaries(const index::Records::Change& change);
  std::string_view find_unique_index_against(Key key, Value value);
  void remove_expired(index::Records& records, const Batch& batch, const Batch::Section& section);
  void run_with_lifetimes(index::Records& records, const Batch& batch,
                          const Batch::Section& section, Answers& answers,
                          index::ExpectedValues& expected);
  void update_lifetime(const Operation& operation, const Lifetime& lifetime, Outcome outcome,
                       bool is_new);

  const State& state_;
  OpenIndex& index_;
  bool& changed_;
  Recorder& recorder_;
  Session session_;
  std::list<SecondaryUpdate> secondaries_;
  index::Document going_;
  index::Document coming_;
  DeadlineWriter deadlines_;
  EventKind removal_ = EventKind::kDelete;
};

}  // namespace keyleaf::database

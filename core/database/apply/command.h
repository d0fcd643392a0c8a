// Every change to a database is one of these commands. A command is deterministic: whatever is
// random travels in it. Recovery is therefore just applying the logged commands again.
#pragma once

#include <cstdint>
#include <string_view>
#include <variant>

#include "database/catalogue/definition.h"
#include "database/expiry/expiry.h"
#include "keyleaf/batch.h"
#include "keyleaf/transaction.h"

namespace keyleaf::database {

// What a command is given on its way into the log. Those of format 1 have neither.
struct Stamp {
  Revision revision = Revision::kNone;
  WallTime time{};
};

// Commands point at their caller's input, and at where the result should go.

// Whether a unique index can be built over records that repeat a key, as a loss of data may leave
// them.
enum class Repeats : bool { kRefused, kTolerated };

struct CreateIndex {
  Definition definition;
  Repeats repeats = Repeats::kRefused;  // It is not logged.
};

struct DropIndex {
  std::string_view name;
};

struct DeleteRange {
  std::string_view index;
  KeyRange range;
  std::uint64_t* deleted;
};

struct RunBatch {
  const Batch* batch;
  Answers* answers;
};

struct RunTransaction {
  const Transaction* transaction;
  TransactionResult* result;
};

struct ChangeLease {
  LeaseRequest request;
  LeaseReply* reply;
};

// Removes those of the batch's keys that have expired. With none, it only moves the clock.
struct Sweep {
  const Batch* keys;
};

Sweep tick();

// For a clock that has been wrong. It does nothing unless that still stands at `from`.
struct SetClockBack {
  WallTime from;
  WallTime to;
};

// A bulk load builds a hidden twin of its index, which the index then takes over. One that is given
// up needs no command: recovery discards every twin that is left.
struct BeginLoad {
  LoadId load;
  std::string_view index;
};

struct AppendToLoad {
  LoadId load;
  std::uint16_t fill_per_mille;
  const Batch* records;
};

struct CommitLoad {
  LoadId load;
  Repeats repeats = Repeats::kRefused;  // It is not logged.
};

using Command = std::variant<RunBatch, CreateIndex, DropIndex, DeleteRange, BeginLoad, AppendToLoad,
                             CommitLoad, RunTransaction, ChangeLease, Sweep, SetClockBack>;

bool has_writes(const Command& command);
// Whether it may make the database larger.
bool adds_data(const Command& command);
// Whether it may build secondary indexes.
bool builds_secondaries(const Command& command);
// Whether applying it has failed over what the records are, and so would anywhere and at any time.
bool is_refusal(const Command& command, const Error& error);
// Whether its validity is independent of the like commands that are yet to be applied.
bool can_join_a_group(const Command& command);
// Fails unless it can be encoded, whatever its indexes.
void validate_form(const Command& command);

}  // namespace keyleaf::database

// Every change to a database is one of these commands. A command is deterministic: whatever is
// random travels in it. Recovery is therefore just applying the logged commands again.
#pragma once

#include <cstdint>
#include <string_view>
#include <variant>

#include "database/catalogue/definition.h"
#include "keyleaf/batch.h"

namespace keyleaf::database {

// Commands point at their caller's input, and at where the result should go.

struct CreateIndex {
  Definition definition;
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
};

using Command = std::variant<RunBatch, CreateIndex, DropIndex, DeleteRange, BeginLoad, AppendToLoad,
                             CommitLoad>;

bool has_writes(const Command& command);
// Whether it may make the database larger.
bool adds_data(const Command& command);

enum class Fidelity : bool {
  kEffects,  // Enough to apply a valid command again: a batch's searches are left out.
  kWhole,    // Enough to validate and answer it, too.
};

// The payload of the command's log record.
void encode(Encoder& out, const Command& command, Fidelity fidelity = Fidelity::kEffects);

class CommandDecoder {
 public:
  // The command lasts as long as the payload, or until the next call. Unless `wants_values`, a
  // batch asks for outcomes only.
  Command decode(std::string_view payload, bool wants_values = false);

 private:
  Command decode_body(Decoder& in, bool wants_values);
  const Batch* decode_batch(Decoder& in, bool outcomes_only = true);

  Batch batch_;
  Answers answers_;
  std::uint64_t deleted_ = 0;
};

}  // namespace keyleaf::database

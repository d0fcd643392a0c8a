// Commands as bytes. docs/formats.md lists them.
#pragma once

#include <string_view>

#include "database/apply/command.h"

namespace keyleaf::database {

enum class Fidelity : bool {
  kEffects,  // Enough to apply a valid command again: a batch's searches are left out.
  kWhole,    // Enough to validate and answer it, too.
};

// A log record's payload is a stamp and a command. The shared log stamps whole parcels instead.
void encode(Encoder& out, const Stamp& stamp);
void encode(Encoder& out, const Command& command, Fidelity fidelity = Fidelity::kEffects);

class CommandDecoder {
 public:
  // The command lasts as long as the payload, or until the next call. Unless `wants_values`, a
  // batch asks for outcomes only.
  Command decode(std::string_view payload, bool wants_values = false);
  // That of the last command, if it had one.
  const Stamp& stamp() const { return stamp_; }

 private:
  Command decode_body(Decoder& in, bool wants_values);
  const Batch* decode_batch(Decoder& in, bool outcomes_only = true);

  Command decode_transaction(Decoder& in, bool wants_values);

  Stamp stamp_;
  Transaction transaction_;
  TransactionResult result_;
  LeaseReply lease_reply_;
  Batch batch_;
  Answers answers_;
  std::uint64_t deleted_ = 0;
};

}  // namespace keyleaf::database

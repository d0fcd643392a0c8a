// The arguments of a command on one key, read as the operation that they ask for. It is run at
// once, or as a line of a transaction.
#pragma once

#include "cli/invocation.h"

namespace keyleaf::cli {

Result<client::Operation> read_insert(const Invocation& call, const IndexLookup& look_up);
Result<client::Operation> read_search(const Invocation& call, const IndexLookup& look_up);
Result<client::Operation> read_delete(const Invocation& call, const IndexLookup& look_up);
Result<client::Operation> read_increment(const Invocation& call, const IndexLookup& look_up);
// Of `ttl` with a TIME or --lease.
Result<client::Operation> read_new_lifetime(const Invocation& call, const IndexLookup& look_up);

// Whether it stores its key if that is absent.
bool may_create(const client::Operation& operation);
// For the first key of the default index. It says nothing of an integer.
void tell_of_byte_keys(const client::Key& key);

}  // namespace keyleaf::cli

// Refuses bad input, before anything is logged or changed. Each function fails with the cause.
// A null definition stands for the unborn default index, whose shape is still open.
#pragma once

#include <string_view>

#include "database/catalogue/definition.h"
#include "keyleaf/batch.h"
#include "keyleaf/limits.h"
#include "keyleaf/transaction.h"

namespace keyleaf::database {

void validate_name(std::string_view name);
[[gnu::cold]] void validate_unusual_key(const Definition* index, const Key& key);
inline void validate_key(const Definition* index, const Key& key) {
  const bool right_type = index == nullptr || key.type() == index->options.key_type;
  if (!right_type || key.bytes().size() > limits::kMaxKeyBytes) [[unlikely]]
    validate_unusual_key(index, key);
}
void validate_range(const Definition* index, const KeyRange& range);
// For whatever needs the keys in order.
void require_order(const Definition* index);

void require_writable(const Definition* index);

// For whatever gives a key a lifetime, or asks for it.
void require_lifetimes(const Definition* index);
void validate(const LeaseRequest& request);

void validate_size(const Batch& batch);
// As much as must hold for a batch to be encoded, whatever its indexes.
void validate_form(const Batch& batch);
// As much as does not depend on its indexes.
void validate_form(const Transaction& transaction);
void validate_check(const Definition* index, const Check& check);
void validate_section(const Definition* index, const Batch& batch, const Batch::Section& section);

}  // namespace keyleaf::database

#pragma once

#include <string>
#include <string_view>

#include "keyleaf/client/client.h"

namespace keyleaf::study {

// An index that this process, and no other, has created.
class ScratchIndex {
 public:
  // Its name is the purpose and a random number.
  ScratchIndex(const client::Client& client, std::string_view purpose);
  ScratchIndex(const ScratchIndex&) = delete;
  ScratchIndex& operator=(const ScratchIndex&) = delete;
  // Only an exception leaves something to do here.
  ~ScratchIndex();

  const std::string& name() const { return name_; }

  client::Result<> create(const client::IndexOptions& options);
  // Returns `outcome`, unless the index stays behind.
  client::Result<> remove_after(const client::Result<>& outcome);

 private:
  const client::Client& client_;
  std::string name_;
  bool may_exist_ = false;
};

}  // namespace keyleaf::study

#include <vector>

#include "database/read/index_reader.h"
#include "keyleaf/index.h"

namespace keyleaf {

struct ReadLock::State {
  std::vector<database::IndexPointer> indexes;  // Which own the locks.
  database::LockSet locks;
};

ReadLock::ReadLock() : state_(std::make_unique<State>()) {}
ReadLock::ReadLock(ReadLock&& other) noexcept = default;
ReadLock& ReadLock::operator=(ReadLock&& other) noexcept = default;
ReadLock::~ReadLock() = default;

void ReadLock::add(const Index& index) {
  const database::IndexPointer& open = index.reader_->index();
  if (!open || index.reader_->is_frozen()) return;
  if (state_->locks.add(open->lock())) state_->indexes.push_back(open);
}

bool ReadLock::has_same_indexes(const ReadLock& other) const {
  return state_->locks == other.state_->locks;
}

bool ReadLock::try_lock() { return state_->locks.try_lock(); }

void ReadLock::lock_then(std::move_only_function<void()> locked) {
  state_->locks.lock_then(std::move(locked));
}

void ReadLock::adopt() { state_->locks.adopt(); }

void ReadLock::unlock() { state_->locks.unlock(); }

}  // namespace keyleaf

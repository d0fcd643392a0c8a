#include "storage/pool/pins.h"

#include <mutex>
#include <vector>

namespace keyleaf::storage {
namespace {

struct Registry {
  std::mutex mutex;
  std::vector<const Pins*> threads;
};

// Never destroyed, since threads may end after static objects do.
Registry& registry() {
  static auto* const instance = new Registry;
  return *instance;
}

}  // namespace

Pins::Pins() {
  const std::scoped_lock lock(registry().mutex);
  registry().threads.push_back(this);
}

Pins::~Pins() {
  const std::scoped_lock lock(registry().mutex);
  std::erase(registry().threads, this);
}

void Pins::enrol() {
  thread_local Pins pins;
  own = &pins;
}

bool Pins::anyone_holds(const char* frame) {
  const std::scoped_lock lock(registry().mutex);
  for (const Pins* pins : registry().threads) {
    for (const Pin& pin : pins->cells_) {
      if (pin.load() == frame) return true;
    }
  }
  return false;
}

}  // namespace keyleaf::storage

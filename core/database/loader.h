// One bulk load, as a series of commands.
#pragma once

#include <cstdint>
#include <string_view>

#include "database/engine.h"

namespace keyleaf::database {

class Loader {
 public:
  Loader(Engine& engine, std::string_view index, double fill_factor);
  Loader(const Loader&) = delete;
  Loader& operator=(const Loader&) = delete;
  ~Loader();

  void add(const Batch& records);
  std::uint64_t commit(Revision* revision);

 private:
  Loader(Engine& engine, LoadId id) : engine_(engine), id_(id) {}

  Engine& engine_;
  LoadId id_;
  std::uint16_t fill_per_mille_ = 0;
  std::uint64_t records_ = 0;
};

}  // namespace keyleaf::database

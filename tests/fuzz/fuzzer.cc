// The libFuzzer entry point, built once for each reader.
#include <cstddef>
#include <cstdint>

#include "fuzz/cluster_readers.h"
#include "fuzz/readers.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  keyleaf::testing::KEYLEAF_FUZZED({reinterpret_cast<const char*>(data), size});
  return 0;
}

// The libFuzzer entry point for the reader of files that KEYLEAF_FUZZED names.
#include <cstddef>
#include <cstdint>

#include "fuzz/table_readers.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  keyleaf::testing::KEYLEAF_FUZZED({reinterpret_cast<const char*>(data), size});
  return 0;
}

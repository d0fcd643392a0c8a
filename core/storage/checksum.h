#pragma once

#include <cstdint>
#include <string_view>

namespace keyleaf {

// XXH3, 64 bits. It serves as the checksum of everything stored, and as the `mix` hash function.
std::uint64_t checksum(std::string_view bytes, std::uint64_t seed = 0);
// The same, of the word's 8 bytes.
std::uint64_t checksum(std::int64_t word, std::uint64_t seed);

// From the operating system's generator.
std::uint64_t random_seed();

}  // namespace keyleaf

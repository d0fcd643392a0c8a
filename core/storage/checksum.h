#pragma once

#include <cstdint>
#include <string_view>

namespace keyleaf {

// XXH3, 64 bits. It serves as the checksum of everything stored, and as the `mix` hash function.
std::uint64_t checksum(std::string_view bytes, std::uint64_t seed = 0);

// From the operating system's generator.
std::uint64_t random_seed();

}  // namespace keyleaf

// Bearer tokens and what each allows. docs/security.md gives the file's format.
#pragma once

#include <array>
#include <chrono>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "keyleaf/error.h"

namespace keyleaf::server {

// Each allows all that those before it do.
enum class Role : std::uint8_t { kRead, kWrite, kAdmin };

std::string_view to_string(Role role);

// Stands for a token, which is not kept. All have one length, so comparing them reveals none.
class TokenDigest {
 public:
  explicit TokenDigest(std::string_view token);

  // In constant time.
  bool operator==(const TokenDigest& other) const;

 private:
  std::array<unsigned char, 32> sha256_{};
};

struct Grant {
  Role role = Role::kRead;
  std::chrono::sys_seconds expiry = std::chrono::sys_seconds::max();
};

class TokenTable {
 public:
  // An error names a line and quotes none of it, since any word might be a token out of place.
  static Result<TokenTable> parse(std::string_view text);

  // Looks at every entry, whichever of them matches.
  std::optional<Grant> find(const TokenDigest& token) const;

 private:
  struct Entry {
    TokenDigest token;
    Grant grant;
  };

  Result<> add_line(std::string_view line);

  std::vector<Entry> entries_;
};

}  // namespace keyleaf::server

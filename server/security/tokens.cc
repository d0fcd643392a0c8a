#include "server/security/tokens.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_split.h>
#include <absl/time/time.h>
#include <openssl/crypto.h>
#include <openssl/sha.h>

#include <algorithm>
#include <ranges>
#include <stdexcept>
#include <string>

#include "keyleaf/limits.h"
#include "server/failure.h"

namespace keyleaf::server {
namespace {

Result<Role> parse_role(std::string_view word) {
  for (const Role role : {Role::kRead, Role::kWrite, Role::kAdmin}) {
    if (word == to_string(role)) return role;
  }
  return invalid("the first word is not read, write or admin");
}

Result<> check_token(std::string_view token) {
  if (token.size() < limits::kMinTokenBytes || token.size() > limits::kMaxTokenBytes) {
    return invalid("a token must have {} to {} characters; make one with `openssl rand -hex 32`",
                   limits::kMinTokenBytes, limits::kMaxTokenBytes);
  }
  const auto allowed = [](char c) {
    return absl::ascii_isalnum(static_cast<unsigned char>(c)) ||
           std::string_view("-._~+/=").contains(c);
  };
  if (std::ranges::all_of(token, allowed)) return {};
  return invalid("a token may hold only letters, digits and - . _ ~ + / =");
}

Result<std::chrono::sys_seconds> parse_expiry(const std::string& word) {
  absl::Time time;
  if (!absl::ParseTime(absl::RFC3339_sec, word, &time, nullptr)) {
    return invalid("the third word is not a time such as 2030-01-31T00:00:00Z");
  }
  return std::chrono::sys_seconds(std::chrono::seconds(absl::ToUnixSeconds(time)));
}

}  // namespace

std::string_view to_string(Role role) {
  switch (role) {
    case Role::kRead: return "read";
    case Role::kWrite: return "write";
    case Role::kAdmin: return "admin";
  }
  return "";
}

TokenDigest::TokenDigest(std::string_view token) {
  const auto* bytes = reinterpret_cast<const unsigned char*>(token.data());
  if (::SHA256(bytes, token.size(), sha256_.data()) == nullptr) {
    throw std::runtime_error("OpenSSL cannot compute SHA-256");
  }
}

bool TokenDigest::operator==(const TokenDigest& other) const {
  return ::CRYPTO_memcmp(sha256_.data(), other.sha256_.data(), sha256_.size()) == 0;
}

Result<TokenTable> TokenTable::parse(std::string_view text) {
  TokenTable table;
  std::size_t number = 0;
  for (const auto line : std::views::split(text, '\n')) {
    ++number;
    const Result<> added = table.add_line({line.begin(), line.end()});
    if (!added) return invalid("line {}: {}", number, added.error().message);
  }
  if (table.entries_.empty()) return invalid("it holds no token; add a line ROLE TOKEN [EXPIRY]");
  return table;
}

Result<> TokenTable::add_line(std::string_view line) {
  const std::vector<std::string> words = absl::StrSplit(
      std::string(line.substr(0, line.find('#'))), absl::ByAnyChar(" \t\r"), absl::SkipEmpty());
  if (words.empty()) return {};
  if (words.size() < 2 || words.size() > 3) return invalid("expected ROLE TOKEN [EXPIRY]");
  const Result<Role> role = parse_role(words[0]);
  if (!role) return failure_of(role);
  if (auto checked = check_token(words[1]); !checked) return checked;
  const auto expiry = words.size() == 3 ? parse_expiry(words[2]) : Grant().expiry;
  if (!expiry) return failure_of(expiry);

  const TokenDigest token(words[1]);
  if (find(token)) return invalid("an earlier line has the same token");
  if (entries_.size() == limits::kMaxTokens) {
    return invalid("there are more than {} tokens", limits::kMaxTokens);
  }
  entries_.push_back({token, {*role, *expiry}});
  return {};
}

std::optional<Grant> TokenTable::find(const TokenDigest& token) const {
  std::optional<Grant> found;
  for (const Entry& entry : entries_) {
    if (entry.token == token) found = entry.grant;
  }
  return found;
}

}  // namespace keyleaf::server

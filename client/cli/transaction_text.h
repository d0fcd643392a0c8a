// A transaction as it is typed: a check or an operation on each line.
#pragma once

#include <map>
#include <string>
#include <string_view>
#include <vector>

#include "cli/invocation.h"
#include "cli/record_text.h"

namespace keyleaf::cli {

class TransactionText {
 public:
  explicit TransactionText(const Invocation& call) : call_(call) {}

  // Any line but `end`.
  Result<> add_line(std::string_view line);

  const client::TransactionRequest& request() const { return request_; }
  // The check at this position, such as "alice = 100".
  const std::string& wording_of(std::size_t check) const { return wordings_[check]; }
  // For an index that one of its lines works on.
  KeyPrinter keys_of(const std::string& index) const {
    return KeyPrinter(indexes_.at(index).options);
  }
  // The first key that it would store in an index that has no shape yet.
  const std::optional<client::Key>& shaping_key() const { return shaping_key_; }

 private:
  Result<> add_check(std::vector<std::string> words);
  Result<client::Check> read_check(const std::string& index, const std::vector<std::string>& words);
  Result<> add_operation(const std::vector<std::string>& words);
  Result<std::string> index_of(const Arguments& arguments) const;
  Result<client::IndexInfo> look_up(const std::string& index);
  void settle_key_type(const std::string& index, const client::Key& key);

  const Invocation& call_;
  client::TransactionRequest request_;
  std::vector<std::string> wordings_;
  std::map<std::string, client::IndexInfo> indexes_;
  bool meets_unborn_index_ = false;
  std::optional<client::Key> shaping_key_;
  bool is_past_else_ = false;
  std::size_t bytes_ = 0;
};

// Whether the line is the word `end`.
bool ends_transaction(std::string_view line);

}  // namespace keyleaf::cli

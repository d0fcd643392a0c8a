// Records that a response has packed by column, laid out as rows.
#pragma once

#include <cstdint>
#include <numeric>
#include <optional>
#include <span>
#include <string_view>
#include <utility>
#include <vector>

#include "keyleaf/client/client.h"
#include "keyleaf/v1/index_service.pb.h"

namespace keyleaf::client {

// Whether the column has this many strings, and the bytes for them.
inline bool holds(const v1::Column& column, std::uint64_t strings) {
  const auto bytes = std::accumulate(column.sizes().begin(), column.sizes().end(), std::uint64_t{});
  return std::cmp_equal(column.sizes_size(), strings) && bytes == column.data().size();
}

template <typename Response>
bool holds_rows(const Response& response, std::uint64_t rows, bool keys_only) {
  const bool has_keys = response.has_byte_keys()
                            ? holds(response.byte_keys(), rows)
                            : std::cmp_equal(response.integer_keys_size(), rows);
  return has_keys && holds(response.values(), keys_only ? 0 : rows);
}

// Takes a column's strings in turn.
class ColumnReader {
 public:
  explicit ColumnReader(const v1::Column& column)
      : sizes_(column.sizes().data(), static_cast<std::size_t>(column.sizes_size())),
        data_(column.data()) {}

  // Nothing once the sizes or the bytes have run out.
  std::optional<std::string_view> next() {
    if (sizes_.empty() || sizes_.front() > data_.size()) return std::nullopt;
    const std::string_view bytes(data_.data(), sizes_.front());
    data_.remove_prefix(bytes.size());
    sizes_ = sizes_.subspan(1);
    return bytes;
  }

 private:
  std::span<const std::uint32_t> sizes_;
  std::string_view data_;
};

// Lays out the base keys of a response, which borrow from it. False unless there are none, or one
// for each of its `records`.
inline bool unpack_base_keys(const v1::BaseKeys& sent, std::uint64_t records,
                             std::vector<KeyView>& keys) {
  keys.assign(sent.integer_keys().begin(), sent.integer_keys().end());
  for (ColumnReader column(sent.byte_keys()); const auto key = column.next();) {
    keys.emplace_back(*key);
  }
  return keys.empty() || keys.size() == records;
}

// Takes in turn the records that holds_rows() has found in a response.
template <typename Response>
class RowReader {
 public:
  explicit RowReader(const Response& response)
      : response_(response), keys_(response.byte_keys()), values_(response.values()) {}

  // They last until the next call.
  std::span<const RowView> next(std::size_t count) {
    rows_.resize(count);
    for (RowView& row : rows_) {
      if (response_.has_byte_keys()) {
        row.key = *keys_.next();
      } else {
        row.key = response_.integer_keys(position_);
      }
      if (const auto value = values_.next()) row.value = *value;
      ++position_;
    }
    return rows_;
  }

 private:
  const Response& response_;
  ColumnReader keys_;
  ColumnReader values_;
  int position_ = 0;
  std::vector<RowView> rows_;
};

}  // namespace keyleaf::client

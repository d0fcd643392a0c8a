// Records that a response has packed by column, laid out as rows.
#pragma once

#include <cstdint>
#include <numeric>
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

// Takes in turn the records that holds_rows() has found in a response.
template <typename Response>
class RowReader {
 public:
  explicit RowReader(const Response& response)
      : response_(response),
        keys_(response.byte_keys().data()),
        values_(response.values().data()) {}

  // They last until the next call.
  std::span<const RowView> next(std::size_t count) {
    rows_.resize(count);
    for (RowView& row : rows_) {
      if (response_.has_byte_keys()) {
        row.key = take(response_.byte_keys(), keys_);
      } else {
        row.key = response_.integer_keys(position_);
      }
      if (!response_.values().sizes().empty()) row.value = take(response_.values(), values_);
      ++position_;
    }
    return rows_;
  }

 private:
  std::string_view take(const v1::Column& column, std::string_view& rest) const {
    const std::string_view bytes(rest.data(), column.sizes(position_));
    rest.remove_prefix(bytes.size());
    return bytes;
  }

  const Response& response_;
  std::string_view keys_;
  std::string_view values_;
  int position_ = 0;
  std::vector<RowView> rows_;
};

}  // namespace keyleaf::client

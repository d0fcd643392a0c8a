// Client::ranges: packing the queries, and laying the answers' columns out as rows.
#include <algorithm>
#include <numeric>
#include <optional>

#include "keyleaf/limits.h"
#include "unary.h"

namespace keyleaf::client {
namespace {

// Whether the column has this many strings, and the bytes for them.
bool holds(const v1::Column& column, std::uint64_t strings) {
  const auto bytes = std::accumulate(column.sizes().begin(), column.sizes().end(), std::uint64_t{});
  return std::cmp_equal(column.sizes_size(), strings) && bytes == column.data().size();
}

bool adds_up(const v1::RangeBatchResponse& response, bool keys_only) {
  const auto& counts = response.counts();
  const auto rows = std::accumulate(counts.begin(), counts.end(), std::uint64_t{});
  const bool has_keys = response.has_byte_keys()
                            ? holds(response.byte_keys(), rows)
                            : std::cmp_equal(response.integer_keys_size(), rows);
  return has_keys && holds(response.values(), keys_only ? 0 : rows);
}

// Takes the records of a response that adds up, in turn.
class RowReader {
 public:
  explicit RowReader(const v1::RangeBatchResponse& response)
      : response_(response),
        keys_(response.byte_keys().data()),
        values_(response.values().data()) {}

  // They last until the next call.
  std::span<const RowView> next(std::uint32_t count) {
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

  const v1::RangeBatchResponse& response_;
  std::string_view keys_;
  std::string_view values_;
  int position_ = 0;
  std::vector<RowView> rows_;
};

void add_queries(std::span<const ShortRange> ranges, v1::RangeBatchRequest& request) {
  for (const ShortRange& range : ranges.first(std::min(ranges.size(), limits::kMaxBatchRanges))) {
    v1::RangeQuery& query = *request.add_queries();
    *query.mutable_range() = wire::encode(range.range);
    query.set_reverse(range.reverse);
    query.set_limit(range.limit);
  }
}

}  // namespace

Result<> Client::ranges(std::string_view index, std::span<const ShortRange> ranges,
                        const RowsHandler& handler, const RangeBatchOptions& options) const {
  if (auto named = wire::check_index_name(index); !named) return named;
  v1::RangeBatchRequest request;
  request.set_index(std::string(index));
  request.set_keys_only(options.keys_only);
  request.set_snapshot_id(std::to_underlying(options.snapshot));
  v1::RangeBatchResponse response;
  std::optional<v1::RangeQuery> unfinished;

  for (std::size_t next = 0; next < ranges.size();) {
    request.clear_queries();
    add_queries(ranges.subspan(next), request);
    if (unfinished) *request.mutable_queries(0) = *std::exchange(unfinished, std::nullopt);
    Result<> done =
        exchange(*connection_, stop_, &Records::RangeBatch, request, response, Work::kBounded);
    if (!done) return done;
    const int answered = response.counts_size();
    if (answered == 0 || answered > request.queries_size() ||
        !adds_up(response, options.keys_only)) {
      return fail(ErrorCode::kInternal, "the server's answers do not match the ranges sent");
    }

    for (RowReader rows(response); const std::uint32_t count : response.counts()) {
      if (Result<> handled = handler(next++, rows.next(count)); !handled) return handled;
    }
    if (response.resume_token().empty()) continue;
    --next;
    unfinished = request.queries(answered - 1);
    unfinished->set_resume_token(response.resume_token());
    if (unfinished->limit() > 0) {
      unfinished->set_limit(unfinished->limit() - response.counts(answered - 1));
    }
  }
  return {};
}

}  // namespace keyleaf::client

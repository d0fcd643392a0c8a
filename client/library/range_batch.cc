// Client::ranges: packing the queries, and laying the answers' columns out as rows.
#include <algorithm>
#include <numeric>
#include <optional>
#include <utility>

#include "keyleaf/limits.h"
#include "rows.h"
#include "unary.h"

namespace keyleaf::client {
namespace {

// Lays out the response's base keys. False if its columns do not add up.
bool unpack_batch(const v1::RangeBatchResponse& response, bool keys_only,
                  std::vector<KeyView>& base_keys) {
  const auto& counts = response.counts();
  const std::uint64_t rows = std::accumulate(counts.begin(), counts.end(), std::uint64_t{});
  return holds_rows(response, rows, keys_only) &&
         unpack_base_keys(response.base_keys(), rows, base_keys);
}

Result<> hand_over_ranges(const v1::RangeBatchResponse& response,
                          std::span<const KeyView> base_keys, std::size_t position,
                          const SecondaryRowsHandler& handler) {
  for (RowReader rows(response); const std::uint32_t count : response.counts()) {
    const auto own = base_keys.first(base_keys.empty() ? 0 : count);
    base_keys = base_keys.subspan(own.size());
    if (Result<> handled = handler(position++, rows.next(count), own); !handled) return handled;
  }
  return {};
}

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
                        const RowsHandler& handler, const RangeBatchOptions& options,
                        Revision* revision) const {
  const auto hand_over = [&handler](std::size_t position, auto rows, auto /*base_keys*/) {
    return handler(position, rows);
  };
  return ranges_with_base_keys(index, ranges, hand_over, options, revision);
}

Result<> Client::ranges_with_base_keys(std::string_view index, std::span<const ShortRange> ranges,
                                       const SecondaryRowsHandler& handler,
                                       const RangeBatchOptions& options, Revision* revision) const {
  if (auto named = wire::check_index_name(index); !named) return named;
  v1::RangeBatchRequest request;
  request.set_index(std::string(index));
  request.set_keys_only(options.keys_only);
  request.set_snapshot_id(std::to_underlying(options.snapshot));
  v1::RangeBatchResponse response;
  std::optional<v1::RangeQuery> unfinished;
  std::vector<KeyView> base_keys;

  for (std::size_t next = 0; next < ranges.size();) {
    request.clear_queries();
    add_queries(ranges.subspan(next), request);
    if (unfinished) *request.mutable_queries(0) = *std::exchange(unfinished, std::nullopt);
    Result<> done =
        exchange(*connection_, stop_, &Records::RangeBatch, request, response, Work::kBounded);
    if (!done) return done;
    const int answered = response.counts_size();
    if (answered == 0 || answered > request.queries_size() ||
        !unpack_batch(response, options.keys_only, base_keys)) {
      return fail(ErrorCode::kInternal, "the server's answers do not match the ranges sent");
    }

    if (revision != nullptr) *std::exchange(revision, nullptr) = Revision{response.revision()};
    if (Result<> handled = hand_over_ranges(response, base_keys, next, handler); !handled)
      return handled;
    next += static_cast<std::size_t>(answered);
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

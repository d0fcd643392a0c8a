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

bool adds_up(const v1::RangeBatchResponse& response, bool keys_only) {
  const auto& counts = response.counts();
  return holds_rows(response, std::accumulate(counts.begin(), counts.end(), std::uint64_t{}),
                    keys_only);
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

    if (revision != nullptr) *std::exchange(revision, nullptr) = Revision{response.revision()};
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

// Search: at once from the cache if it can be, and a page at a time for a key with many values.
#include <chrono>
#include <optional>
#include <string>
#include <utility>

#include "keyleaf/limits.h"
#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

// The most that tags and lengths add to a value.
constexpr std::size_t kValueOverhead = 16;

void add_value(Value value, v1::SearchResponse& response) {
  encode(value, response.found() ? *response.add_more_values() : *response.mutable_value());
  response.set_found(true);
}

void add_digest(Key key, Value first, const std::optional<Key>& base_key,
                v1::SearchResponse& response) {
  ReadDigest digest;
  digest.add(key, first, base_key);
  response.set_digest(encode(digest));
}

// What a search of an index with one value a key has found.
struct Found {
  Key key;
  std::string bytes;
  Revision revision = Revision::kNone;
};

Result<v1::SearchResponse> respond(const Index& index, const v1::SearchRequest& request,
                                   const Result<bool>& found, const Found& what) {
  if (!found) return failure_of(found);
  v1::SearchResponse response;
  response.set_revision(encode(what.revision));
  if (!*found) return response;
  add_value({what.bytes, index.options().fields.has_value()}, response);
  if (request.with_digest()) add_digest(what.key, {what.bytes}, std::nullopt, response);
  return response;
}

std::optional<Result<v1::SearchResponse>> read_value_at_once(const Index& index, Key key,
                                                             const v1::SearchRequest& request) {
  Found what{key};
  const std::optional<Result<bool>> found = index.try_search(key, what.bytes, what.revision);
  if (!found) return std::nullopt;
  return respond(index, request, *found, what);
}

// As many of a key's many values as fit one response.
struct ValuePage {
  bool is_full() const { return bytes >= limits::kSearchPageBytes; }

  Scan::Visitor filler(const Scan& scan, Key key, bool with_digest) {
    return [=, this, &base_key = scan.base_key()](Key /*stored*/, Value value) {
      if (with_digest && !response.found()) add_digest(key, value, base_key, response);
      if (base_key) {
        encode(*base_key, *response.add_base_keys());
        bytes += kValueOverhead + base_key->bytes().size();
      }
      add_value(value, response);
      bytes += kValueOverhead + value.bytes.size();
      return !is_full();
    };
  }

  v1::SearchResponse response;
  std::size_t bytes = 0;
};

Result<Scan> scan_values(const Index& index, Key key, const v1::SearchRequest& request) {
  return index.scan({.range = {key, key}, .resume_token = request.resume_token()});
}

// Nothing unless the values are few and cached, and no writer is in the way.
std::optional<Result<v1::SearchResponse>> read_page_at_once(const Index& index, Key key,
                                                            const v1::SearchRequest& request) {
  Result<Scan> scan = scan_values(index, key, request);
  if (!scan) return failure_of(scan);
  ValuePage page;
  const Result<bool> whole = scan->try_all(page.filler(*scan, key, request.with_digest()));
  if (!whole) return failure_of(whole);
  if (!*whole) return std::nullopt;
  page.response.set_revision(encode(scan->revision()));
  return std::move(page.response);
}

Result<v1::SearchResponse> read_page(const Index& index, Key key, const v1::SearchRequest& request,
                                     ReadLock& lock) {
  Result<Scan> scan = scan_values(index, key, request);
  if (!scan) return failure_of(scan);
  ValuePage page;
  const Result<bool> read = visit_until(*scan, lock, page.filler(*scan, key, request.with_digest()),
                                        [&page] { return page.is_full(); });
  if (!read) return failure_of(read);
  v1::SearchResponse response = std::move(page.response);
  response.set_revision(encode(scan->revision()));
  if (!page.is_full()) return response;

  // A token promises another value, so look before giving one.
  std::string token = scan->resume_token();
  bool follows = false;
  const auto peek = [&follows](Key, Value) {
    follows = true;
    return false;
  };
  if (auto peeked = visit_until(*scan, lock, peek, [&] { return follows; }); !peeked)
    return failure_of(peeked);
  if (follows) response.set_resume_token(std::move(token));
  return response;
}

Result<v1::SearchResponse> search_on_worker(Backend& backend, const v1::SearchRequest& request,
                                            Key key, ReadLock& lock) {
  const auto index = backend.index(index_name(request.index()), SnapshotId{request.snapshot_id()});
  if (!index) return failure_of(index);
  if (index->options().has_many_values_per_key()) {
    return read_page(*index, key, request, lock);
  }
  if (!request.resume_token().empty()) {
    return invalid("resume_token is set, but a key of this index has only one value");
  }
  Found what{key};
  const Result<bool> found = index->search(key, what.bytes, what.revision);
  lock.unlock();
  return respond(*index, request, found, what);
}

// Most searches find their pages cached and no writer in the way, and need no worker.
std::optional<Result<v1::SearchResponse>> search_at_once(Context context,
                                                         const v1::SearchRequest& request,
                                                         Key key) {
  if (SnapshotId{request.snapshot_id()} != kPresent) return std::nullopt;
  const Result<Index> index = context.backend.database.index(index_name(request.index()));
  if (!index) return failure_of(index);
  if (!request.resume_token().empty()) return std::nullopt;
  auto response = index->options().has_many_values_per_key()
                      ? read_page_at_once(*index, key, request)
                      : read_value_at_once(*index, key, request);
  if (response && *response) {
    index->record_latency(std::chrono::steady_clock::now() - context.call.arrival());
  }
  return response;
}

Result<> stage(Context context, const Result<v1::SearchResponse>& response) {
  if (!response) return failure_of(response);
  return stage_if_room(context, *response);
}

}  // namespace

Task<> search(Context context, const v1::SearchRequest& request) {
  context.backend.pacer.note_short_call(context.call.arrival());
  const Result<Key> key = decode(request.key(), "key");
  if (!key) co_return failure_of(key);
  if (auto response = search_at_once(context, request, *key)) co_return stage(context, *response);
  const std::string_view name = index_name(request.index());
  if (SnapshotId{request.snapshot_id()} == kPresent &&
      context.backend.database.is_clock_behind(name)) {
    const Result<> advanced = co_await context.advance_clock(request.stale());
    if (!advanced) co_return advanced;
  }
  const Result<> staged = co_await run_read(
      context, Lane::kLookup, name, SnapshotId{request.snapshot_id()}, [&](ReadLock& lock) {
        return stage(context, search_on_worker(context.backend, request, *key, lock));
      });
  if (staged) context.backend.record_latency(name, context.call.arrival());
  co_return staged;
}

Task<v1::GetLifetimeResponse> get_lifetime(Context context, const v1::GetLifetimeRequest& request) {
  const std::string_view name = index_name(request.index());
  return run_read(
      context, Lane::kLookup, name, kPresent,
      [=, &request](ReadLock& /*lock*/) -> Result<v1::GetLifetimeResponse> {
        const Result<Key> key = decode(request.key(), "key");
        if (!key) return failure_of(key);
        const Result<Index> index = context.backend.database.index(name);
        if (!index) return failure_of(index);
        Revision seen{};
        const Result<std::optional<Lifetime>> found = index->lifetime(*key, &seen);
        if (!found) return failure_of(found);
        v1::GetLifetimeResponse response;
        response.set_found(found->has_value());
        response.set_revision(encode(seen));
        const Lifetime lifetime = found->value_or(Lifetime{});
        if (lifetime.ttl)
          response.set_milliseconds_left(static_cast<std::uint64_t>(lifetime.ttl->count()));
        response.set_lease(std::to_underlying(lifetime.lease));
        return response;
      });
}

}  // namespace keyleaf::server

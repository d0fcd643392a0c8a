// Drawing and rebuilding the structure of an index.
#include <utility>

#include "server/service/convert.h"
#include "server/service/handlers.h"
#include "server/service/reading.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

SketchLimits decode_limits(const v1::DescribeStructureRequest& request) {
  SketchLimits limits;
  if (request.max_levels() > 0) limits.levels = request.max_levels();
  if (request.max_width() > 0) limits.width = request.max_width();
  if (request.max_keys() > 0) limits.keys = request.max_keys();
  return limits;
}

void encode_page(const PageSketch& page, v1::PageSketch& out) {
  out.set_id(page.id);
  for (const OwnedKey& key : page.keys) encode(key.view(), *out.add_keys());
  out.set_key_count(page.key_count);
  out.mutable_children()->Assign(page.children.begin(), page.children.end());
  out.set_previous(page.previous);
  out.set_next(page.next);
  out.set_local_depth(page.local_depth);
  out.set_overflow_pages(page.overflow_pages);
}

v1::DescribeStructureResponse encode_sketch(const Sketch& sketch) {
  v1::DescribeStructureResponse response;
  encode(sketch.info, *response.mutable_info());
  response.set_depth(sketch.depth);
  for (const LevelSketch& level : sketch.levels) {
    v1::LevelSketch& out = *response.add_levels();
    for (const PageSketch& page : level.pages) encode_page(page, *out.add_pages());
    out.set_cut_off(level.cut_off);
  }
  response.mutable_directory()->Assign(sketch.directory.begin(), sketch.directory.end());
  return response;
}

}  // namespace

Task<> describe_structure(Context context, const v1::DescribeStructureRequest& request) {
  const std::string_view name = index_name(request.index());
  return run_read(context, Lane::kScan, name, kPresent, [=, &request](ReadLock& lock) -> Result<> {
    const Result<Index> index = context.backend.database.index(name);
    if (!index) return failure_of(index);
    const Result<Sketch> sketch = index->sketch(decode_limits(request));
    lock.unlock();
    if (!sketch) return failure_of(sketch);
    return stage_if_room(context, encode_sketch(*sketch));
  });
}

Task<v1::CompactResponse> compact(Context context, const v1::CompactRequest& request) {
  const auto name = one_or_all(request.index(), request.all());
  if (!name) co_return failure_of(name);
  const Result<CompactReport> report = co_await context.run(Lane::kCompact, [&] {
    return context.backend.database.compact(*name, context.call.cancellation(), context.terms());
  });
  if (!report) co_return failure_of(report);

  v1::CompactResponse response;
  response.set_pages_before(report->pages_before);
  response.set_pages_after(report->pages_after);
  response.set_disk_bytes_before(report->disk_bytes_before);
  response.set_disk_bytes_after(report->disk_bytes_after);
  co_return std::move(response);
}

}  // namespace keyleaf::server

#include "database/catalogue.h"

#include <algorithm>
#include <set>

#include "database/validation.h"
#include "index/keys.h"
#include "keyleaf/batch.h"

namespace keyleaf::database {
namespace {

void require_default(std::string_view missing) {
  if (missing == kDefaultIndex) return;
  validate_name(missing);
  fail(ErrorCode::kNotFound, "there is no index {} (create it first)", index::quoted(missing));
}

}  // namespace

IndexPointer Catalogue::find(std::string_view name) const {
  const std::scoped_lock lock(mutex_);
  const auto found = indexes_.find(name);
  return found == indexes_.end() ? nullptr : found->second;
}

IndexPointer Catalogue::require(std::string_view name) const {
  IndexPointer found = find(name);
  if (!found) require_default(name);
  return found;
}

std::vector<IndexPointer> Catalogue::all() const {
  const std::scoped_lock lock(mutex_);
  std::vector<IndexPointer> all;
  all.reserve(indexes_.size());
  for (const auto& [name, index] : indexes_) all.push_back(index);
  return all;
}

std::size_t Catalogue::size() const {
  const std::scoped_lock lock(mutex_);
  return indexes_.size();
}

OwnerId Catalogue::unused_id() const {
  std::set<OwnerId> used;
  for (const IndexPointer& index : all()) used.insert(index->id);
  OwnerId id = successor(OwnerId::kNone);
  while (used.contains(id)) id = successor(id);
  return id;
}

void Catalogue::add(IndexPointer index) {
  index->publish();
  const std::scoped_lock lock(mutex_);
  const std::string& name = index->definition.name;
  indexes_.emplace(name, std::move(index));
}

void Catalogue::remove(const std::string& name) {
  const std::scoped_lock lock(mutex_);
  indexes_.erase(name);
}

std::string Catalogue::encode() const {
  std::string bytes;
  Encoder out(bytes);
  for (const IndexPointer& index : all()) {
    database::encode(out, index->definition);
    out.fixed(index->id);
    out.string(bytes_of(index->contents.state));
  }
  return bytes;
}

void Catalogue::decode(std::string_view bytes, std::size_t page_bytes) {
  for (Decoder in(bytes, "the catalogue"); !in.done();) {
    Definition definition = decode_definition(in);
    auto index =
        std::make_shared<OpenIndex>(std::move(definition), in.fixed<OwnerId>(), page_bytes);
    // The state has a length, so that fields can be added that read as zero from older files.
    const std::string_view state = in.string();
    in.require(state.size() == sizeof(index::IndexState));
    index->contents.state = load<index::IndexState>(state.data());
    const std::uint32_t depth = index->contents.state.depth;
    in.require(depth >= 1 && depth <= index::kMaxDepth);
    add(std::move(index));
  }
}

FrozenCatalogue::FrozenCatalogue(const Catalogue& catalogue, storage::BufferPool& pool)
    : pool_(pool), pages_(pool.snapshot(OwnerId::kNone)) {
  for (const IndexPointer& index : catalogue.all()) indexes_.push_back({index, index->contents});
}

const FrozenIndex* FrozenCatalogue::require(std::string_view name) const {
  const auto name_of = [](const FrozenIndex& frozen) -> std::string_view {
    return frozen.index->definition.name;
  };
  const auto found = std::ranges::lower_bound(indexes_, name, {}, name_of);
  if (found != indexes_.end() && name_of(*found) == name) return &*found;
  require_default(name);
  return nullptr;
}

}  // namespace keyleaf::database

#include "database/catalogue/catalogue.h"

#include "database/catalogue/losses.h"
#include "database/catalogue/validation.h"
#include "index/keys.h"
#include "keyleaf/batch.h"

namespace keyleaf::database {
namespace {

void require_default(std::string_view missing) {
  if (missing == kDefaultIndex) return;
  validate_name(missing);
  fail(ErrorCode::kNotFound, "there is no index {} (create it first)", index::quote(missing));
}

std::vector<IndexPointer> bases_first(const std::vector<IndexPointer>& indexes) {
  std::vector<IndexPointer> ordered;
  std::vector<IndexPointer> secondaries;
  for (const IndexPointer& index : indexes) (index->base ? secondaries : ordered).push_back(index);
  ordered.insert(ordered.end(), secondaries.begin(), secondaries.end());
  return ordered;
}

void encode_entry(Encoder& out, LoadId load, const OpenIndex& index, const Contents& contents) {
  out.fixed(load);
  encode(out, index.definition);
  out.fixed(contents.owner);
  // With a length, so that fields can be added that read as zero from older files.
  out.string(bytes_of(contents.state));
}

Contents decode_contents(Decoder& in) {
  Contents contents{in.fixed<OwnerId>()};
  const std::string_view state = in.string();
  in.require(state.size() <= sizeof contents.state);
  state.copy(reinterpret_cast<char*>(&contents.state), state.size());
  in.require(contents.state.depth >= 1 && contents.state.depth <= index::kMaxDepth);
  return contents;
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

IndexPointer Catalogue::require_base(const IndexOptions& secondary) const {
  const std::string name = secondary.on.value_or("");
  IndexPointer base = require(name);
  const auto refuse = [&](std::string_view reason) {
    fail(ErrorCode::kInvalidArgument, "index {} cannot have a secondary index: {}",
         index::quote(name), reason);
  };
  if (base && base->base) refuse("it is one itself (use its base)");
  if (secondary.field && (!base || base->layout.fields == 0)) {
    refuse("it was not created with fields (for JSON values, give a path)");
  }
  if (!base) refuse("it has no shape yet (create it, or insert a record first)");
  if (secondary.path && base->layout.fields != 0) {
    refuse("its values are records, not JSON (give a field)");
  }
  if (base->layout.duplicates) refuse("with duplicates, a key does not name one record");
  return base;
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

std::vector<IndexPointer> Catalogue::owned_by(const std::set<OwnerId>& owners) const {
  std::vector<IndexPointer> found = all();
  for (const auto& [load, twin] : loads()) found.push_back(twin);
  std::erase_if(found, [&](const IndexPointer& index) {
    return !owners.contains(index->contents.owner) && !owners.contains(index->deadlines.tree.owner);
  });
  return bases_first(found);
}

// They go round, so that one is not given out twice while its first holder is still being built.
OwnerId Catalogue::new_owner() {
  constexpr std::uint32_t kOwners = 1U << 31U;
  std::set<OwnerId> used;
  for (const IndexPointer& index : all()) {
    used.insert({index->contents.owner, index->deadlines.tree.owner});
  }
  for (const auto& [load, twin] : loads()) used.insert(twin->contents.owner);
  do {
    last_owner_ = OwnerId{number(last_owner_) % kOwners + 1};
  } while (used.contains(last_owner_));
  return last_owner_;
}

void Catalogue::add(IndexPointer index) {
  index->publish();
  if (index->base) {
    // By name, so that every replica names the same one in a refusal.
    std::vector<OpenIndex*>& siblings = index->base->secondaries;
    const auto name_of = [](const OpenIndex* each) { return each->definition.name; };
    siblings.insert(std::ranges::upper_bound(siblings, index->definition.name, {}, name_of),
                    index.get());
  }
  const std::scoped_lock lock(mutex_);
  const std::string& name = index->definition.name;
  indexes_.emplace(name, std::move(index));
}

void Catalogue::remove(const IndexPointer& index) {
  if (index->base) std::erase(index->base->secondaries, index.get());
  const std::scoped_lock lock(mutex_);
  indexes_.erase(index->definition.name);
}

std::map<LoadId, IndexPointer> Catalogue::loads() const {
  const std::scoped_lock lock(mutex_);
  return loads_;
}

void Catalogue::add_load(LoadId load, IndexPointer twin) {
  const std::scoped_lock lock(mutex_);
  loads_.emplace(load, std::move(twin));
}

void Catalogue::remove_load(LoadId load) {
  const std::scoped_lock lock(mutex_);
  loads_.erase(load);
}

void Catalogue::begin_quarantine() {
  quarantines_ = true;
  for (const IndexPointer& index : all()) update_quarantine(*index);
}

void Catalogue::update_quarantine(OpenIndex& index) const {
  const index::IndexState& state = index.contents.state;
  index.contents.unreadable.reset();
  index.publish();
  if (!quarantines_ || !state.has_losses()) return;
  const std::string reason =
      index.base ? "found no room to be built at a start (drop it, or make room and run `repair`)"
                 : describe_losses(state) +
                       " (`dump --skip-damaged` reads the rest, and `repair` "
                       "accepts the loss; or drop it)";
  index.contents.unreadable = Error{
      ErrorCode::kDataLoss,
      fmt::format("index {} is quarantined: it {}", index::quote(index.definition.name), reason)};
}

void Catalogue::encode(Encoder& out) const {
  for (const IndexPointer& index : bases_first(all())) {
    encode_entry(out, LoadId::kNone, *index, index->contents);
    const Contents& tree = index->deadlines.tree;
    if (tree.owner != OwnerId::kNone) encode_entry(out, LoadId::kDeadlinesMark, *index, tree);
  }
  for (const auto& [load, twin] : loads()) encode_entry(out, load, *twin, twin->contents);
  out.fixed(LoadId::kEndMark);
}

// Format 1 has no mark at the end.
void Catalogue::decode(Decoder& in, std::size_t page_bytes) {
  while (!in.done()) {
    const auto load = in.fixed<LoadId>();
    if (load == LoadId::kEndMark) return;
    const Definition definition = decode_definition(in);
    if (load == LoadId::kDeadlinesMark) {
      const IndexPointer subject = find(definition.name);
      in.require(subject != nullptr);
      subject->deadlines.tree = decode_contents(in);
      continue;
    }
    const IndexPointer base = definition.options.on ? require_base(definition.options) : nullptr;
    auto index = std::make_shared<OpenIndex>(definition, base, page_bytes);
    index->contents = decode_contents(in);
    if (load == LoadId::kNone) {
      add(std::move(index));
    } else {
      add_load(load, std::move(index));
    }
  }
}

FrozenCatalogue::FrozenCatalogue(const Catalogue& catalogue, storage::BufferPool& pool,
                                 Moment moment,
                                 const std::function<Expired(const Deadlines&)>& expired_of)
    : pool_(pool),
      revision_(catalogue.revision()),
      moment_(std::move(moment)),
      pages_(pool.snapshot(OwnerId::kNone)),
      owners_{kHistoryOwner} {
  for (const IndexPointer& index : bases_first(catalogue.all())) {
    positions_[index->definition.name] = indexes_.size();
    indexes_.emplace_back(index, expired_of(index->subject().deadlines));
    owners_.insert({index->contents.owner, index->deadlines.tree.owner});
  }
  for (const auto& [load, twin] : catalogue.loads()) owners_.insert(twin->contents.owner);
}

const FrozenIndex* FrozenCatalogue::require(std::string_view name) const {
  if (const auto found = positions_.find(name); found != positions_.end()) {
    return &indexes_[found->second];
  }
  require_default(name);
  return nullptr;
}

}  // namespace keyleaf::database

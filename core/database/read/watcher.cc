#include "database/read/watcher.h"

#include <future>

#include "database/catalogue/validation.h"

namespace keyleaf::database {
namespace {

// Of the present records, in one step.
constexpr std::size_t kInitialBytes = 32 * limits::kKiB;

}  // namespace

Watcher::Watcher(History& history, std::string_view index,
                 std::shared_ptr<const IndexReader> reader, const WatchOptions& options,
                 Revision now)
    : history_(history),
      bounds_(index::Bounds::of(options.range)),
      is_missing_(reader == nullptr),
      subscription_{.indexes = {std::string(index)}} {
  if (options.initial && options.after) {
    fail(ErrorCode::kInvalidArgument,
         "a watch starts either from the present records or after a revision, not both");
  }
  const Definition* const definition = reader ? reader->definition() : nullptr;
  validate_range(definition, options.range);
  if (definition != nullptr) options_ = definition->options;
  if (options_.on) {
    subscription_.indexes.push_back(*options_.on);
    from_base_.emplace(reader->index()->layout, bounds_);
  } else {
    subscription_.bounds = bounds_;
  }

  if (options.initial) {
    const bool has_order = options_.kind != IndexKind::kHash;
    scanner_ = std::make_unique<Scanner>(
        std::move(reader),
        ScanOptions{.range = has_order ? options.range : KeyRange{}, .any_order = true});
  }
  cursor_.complete = options.after.value_or(now);
  history_.subscribe(subscription_, cursor_.complete);
}

Watcher::~Watcher() { history_.unsubscribe(subscription_); }

std::optional<Result<bool>> Watcher::next(const Watch::Visitor& visit, storage::Fetch how) {
  if (!status_) return std::unexpected(status_.error());
  if (is_initial() && how == storage::Fetch::kCachedOnly) return std::nullopt;
  bool more = true;
  try {
    if (is_initial()) {
      scan_some(visit);
    } else {
      more = read_some(visit, how);
    }
  } catch (const storage::NotCached&) {
    return std::nullopt;
  } catch (const Fault& fault) {
    status_ = std::unexpected(fault.error());
  }
  // The events that came before a failure are the caller's first.
  return more || !status_;
}

void Watcher::scan_some(const Watch::Visitor& visit) {
  std::size_t bytes = 0;
  const bool more = unwrap(scanner_->next([&](Key key, Value value) {
    if (options_.kind != IndexKind::kHash || bounds_.overlaps(key, key)) {
      visit({.revision = scanner_->revision(),
             .key = key,
             .value = value,
             .base_key = scanner_->base_key()});
    }
    bytes += key.bytes().size() + value.bytes.size();
    return bytes < kInitialBytes;
  }));
  cursor_.complete = scanner_->revision();
  if (!more) scanner_.reset();
}

bool Watcher::read_some(const Watch::Visitor& visit, storage::Fetch how) {
  // Thousands of watchers may be idle, and must not each keep a buffer.
  std::string buffer;
  HistoryCursor after = cursor_;
  const bool more = history_.read(subscription_, after, buffer, how);
  std::optional<SecondaryEvents::Step> step;
  if (from_base_) step.emplace(*from_base_, visit);
  for (std::string_view runs = buffer; !runs.empty();) {
    const Run run = take_run(runs);
    if (run.revision <= cursor_.complete) continue;
    if (run.index == name()) pass_on(run, visit);
    if (!step || run.index != options_.on || step->pass_on(run)) continue;
    cursor_.complete = Revision{number(run.revision) - 1};
    history_.put_back(subscription_, cursor_.complete);
    return true;
  }
  cursor_ = after;
  if (!more && is_missing_) {
    fail(ErrorCode::kNotFound, "there is no index {} (create it first)", index::quote(name()));
  }
  return more;
}

void Watcher::pass_on(const Run& run, const Watch::Visitor& visit) {
  StoredEvent stored{{run.revision}};
  auto& [event, serves_secondaries] = stored;
  for (Decoder in(run.events, "the history"); !in.done();) {
    decode_event(in, stored);
    if (event.kind == kUntoldChanges) continue;
    if (serves_secondaries) event.previous.reset();
    pass_on_if_wanted(event, visit);
    if (event.kind != EventKind::kDrop) continue;
    cursor_.complete = run.revision;
    fail(ErrorCode::kNotFound, "index {} was dropped", index::quote(name()));
  }
}

void Watcher::pass_on_if_wanted(const WatchEvent& event, const Watch::Visitor& visit) const {
  if (!bounds_.lower && !bounds_.upper) return visit(event);
  if (event.kind == EventKind::kDeleteRange && !bounds_.overlaps(index::Bounds::of(event.range))) {
    return;
  }
  if (!has_key(event.kind)) return visit(event);
  if (!bounds_.fits(event.key.type())) {
    fail(ErrorCode::kInvalidArgument, "index {} has {} keys, and the watched range has not",
         index::quote(name()), event.key.type() == KeyType::kBytes ? "byte" : "integer");
  }
  if (bounds_.overlaps(event.key, event.key)) visit(event);
}

void Watcher::notify(std::move_only_function<void()> wake) {
  if (!status_) return wake();
  history_.notify(subscription_, std::move(wake));
}

}  // namespace keyleaf::database

namespace keyleaf {

Watch::Watch(std::unique_ptr<database::Watcher> watcher) : watcher_(std::move(watcher)) {}
Watch::Watch(Watch&& other) noexcept = default;
Watch& Watch::operator=(Watch&& other) noexcept = default;
Watch::~Watch() = default;

Result<bool> Watch::next(const Visitor& visit) {
  return watcher_->next(visit, storage::Fetch::kScan).value_or(true);
}

std::optional<Result<bool>> Watch::try_next(const Visitor& visit) {
  return watcher_->next(visit, storage::Fetch::kCachedOnly);
}

bool Watch::is_initial() const { return watcher_->is_initial(); }

Revision Watch::revision() const { return watcher_->revision(); }

void Watch::wait(const std::stop_token& stop) {
  std::promise<void> promise;
  const std::future<void> woken = promise.get_future();
  notify([promise = std::move(promise)]() mutable { promise.set_value(); });
  const std::stop_callback on_stop(stop, [this] { interrupt(); });
  woken.wait();
}

void Watch::notify(std::move_only_function<void()> wake) { watcher_->notify(std::move(wake)); }

void Watch::interrupt() { watcher_->interrupt(); }

}  // namespace keyleaf

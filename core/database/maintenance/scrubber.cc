#include "database/maintenance/scrubber.h"

#include <algorithm>

namespace keyleaf::database {
namespace {

constexpr std::chrono::milliseconds kScrubPeriod{250};
constexpr std::size_t kScrubStepBytes = 256 * limits::kKiB;

}  // namespace

Scrubber::Scrubber(Store& store, Journal& journal) : store_(store), journal_(journal) {
  if (!store.page_file || store.options.scrub_bytes_per_second == 0) return;
  task_ = store.options.environment->every(kScrubPeriod, [this] { tick(); });
}

void Scrubber::close() {
  closing_ = true;
  task_.reset();
}

storage::Findings Scrubber::step(Pass& pass) {
  const std::scoped_lock lock(stepping_);
  storage::Findings findings;
  if (pass.has_reached_pages) {
    const auto end =
        static_cast<PageId>(number(pass.next_page) + kScrubStepBytes / store_.pool.page_bytes());
    store_.pool.scrub(std::exchange(pass.next_page, end), end, findings);
    pass.is_complete = end >= store_.pool.end();
  } else {
    const auto paused = journal_.pause_checkpoints();
    // After a checkpoint has failed halfway, the header in memory may not be the one that counts.
    store_.health.require_not_failed();
    pass.has_reached_pages = !pass.metadata.step(store_, storage::Mend::kYes, findings);
  }

  // What is left is no page, so memory has all that it held.
  if (!findings.damaged.empty()) {
    for (const std::string& damage : findings.damaged) store_.health.tell(Severity::kError, damage);
    journal_.note_unlogged_change();
    journal_.checkpoint(FreedSpace::kKeep);
    store_.health.tell(Severity::kInfo, "a checkpoint has replaced what was damaged");
  }
  for (const std::string& damage : findings.mended) {
    store_.health.tell(Severity::kWarning, damage + ", and has been mended");
  }
  mended_blocks_ += findings.mended.size() + findings.damaged.size();
  bytes_ += findings.bytes;
  if (pass.is_complete) ++passes_;
  return findings;
}

std::uint64_t Scrubber::scrub(const std::stop_token& stop) {
  std::uint64_t mended = 0;
  for (Pass pass; store_.page_file && !pass.is_complete;) {
    if (stop.stop_requested()) fail(ErrorCode::kCancelled, "the scrub was cancelled");
    const storage::Findings findings = step(pass);
    mended += findings.mended.size() + findings.damaged.size();
  }
  return mended;
}

void Scrubber::tick() {
  const Options& options = store_.options;
  if (resting_until_ && options.environment->now() < *resting_until_) return;
  const double share = static_cast<double>(options.scrub_bytes_per_second) *
                       std::chrono::duration<double>(kScrubPeriod).count();
  allowance_ = std::min(allowance_ + share, share);
  while (allowance_ > 0 && !pass_.is_complete && !closing_) {
    const Result<storage::Findings> findings = capture([this] { return step(pass_); });
    if (findings) {
      allowance_ -= static_cast<double>(std::max(findings->bytes, limits::kMinPageBytes));
    } else {
      store_.health.tell(Severity::kWarning, "the scrub has stopped: " + findings.error().message);
      pass_.is_complete = true;
    }
  }
  if (!pass_.is_complete) return;
  pass_ = {};
  resting_until_ = options.environment->now() + options.scrub_pause;
}

void Scrubber::describe(StorageStats& stats) const {
  stats.mended_blocks = mended_blocks_;
  stats.scrubbed_bytes = bytes_;
  stats.scrub_passes = passes_;
}

}  // namespace keyleaf::database

#include "study/trial.h"

#include <algorithm>

#include "keyleaf/limits.h"

namespace keyleaf::study {
namespace {

using client::Action;
using client::Outcome;
using client::PipelineBatch;
using Clock = std::chrono::steady_clock;

constexpr std::size_t kBatchOperations = 4096;
constexpr std::size_t kBatchBytes = 1 * limits::kMiB;

bool is_hit(const client::AnswerView& answer) {
  return answer.outcome != Outcome::kNotFound && answer.outcome != Outcome::kExists;
}

class PhaseRunner {
 public:
  PhaseRunner(const client::Client& client, const std::string& index, const Sample& sample,
              const RangePlan& ranges)
      : client_(client), index_(index), sample_(sample), ranges_(ranges) {}

  Result<Measurement> measure(Phase phase) {
    measured_ = {.phase = phase};
    const auto start = Clock::now();
    if (Result<> done = run(phase); !done) return std::unexpected(done.error());
    measured_.elapsed = Clock::now() - start;
    auto stats = client_.reset_stats(index_);
    if (!stats) return std::unexpected(stats.error());
    measured_.stats = std::move(*stats);
    return measured_;
  }

 private:
  Result<> run(Phase phase) {
    if (phase == Phase::kInsert) return insert_records();
    if (phase == Phase::kSearch) return apply(Action::kSearch, sample_.searched_keys);
    if (phase == Phase::kDelete) return apply(Action::kDelete, sample_.deleted_keys);
    return read_ranges();
  }

  Result<> insert_records() {
    return send(sample_.insertions(), [this](PipelineBatch& batch, std::size_t number) {
      const auto record = sample_.record(number);
      batch.add(Action::kInsertIfAbsent, record.front(), client::record_bytes(record));
    });
  }

  Result<> apply(Action action, const std::vector<std::int32_t>& keys) {
    return send(keys.size(),
                [&](PipelineBatch& batch, std::size_t number) { batch.add(action, keys[number]); });
  }

  // Pipelines `count` operations, each of which `add` puts in a batch.
  template <typename Add>
  Result<> send(std::size_t count, const Add& add) {
    const auto tally = [this](const client::PipelineReply& reply) {
      measured_.operations += reply.answers.size();
      measured_.hits += static_cast<std::uint64_t>(std::ranges::count_if(reply.answers, is_hit));
    };
    auto pipeline = client_.pipeline(index_, tally, {.outcomes_only = true});
    if (!pipeline) return std::unexpected(pipeline.error());
    PipelineBatch batch;
    for (std::size_t number = 0; number < count; batch.clear()) {
      while (number < count && batch.size() < kBatchOperations && batch.bytes() < kBatchBytes) {
        add(batch, number++);
      }
      if (Result<> sent = pipeline->send(batch); !sent) return sent;
    }
    return pipeline->finish();
  }

  // Ranges start at keys of the sample, so they fall where its data lies.
  Result<> read_ranges() {
    if (sample_.insertions() == 0) return {};
    const auto tally = [this](const client::RangeChunk& chunk) {
      measured_.hits += chunk.count;
      return Result<>();
    };
    for (; measured_.operations < ranges_.count; ++measured_.operations) {
      const std::size_t number = measured_.operations * sample_.insertions() / ranges_.count;
      const std::int64_t start = sample_.record(number).front();
      const client::RangeQuery query{.range = {start, start + ranges_.width - 1}};
      if (Result<> read = client_.range(index_, query, tally); !read) return read;
    }
    return {};
  }

  const client::Client& client_;
  const std::string& index_;
  const Sample& sample_;
  const RangePlan& ranges_;
  Measurement measured_;
};

}  // namespace

const Measurement* Trial::find(Phase phase) const {
  const auto found = std::ranges::find(phases, phase, &Measurement::phase);
  return found == phases.end() ? nullptr : &*found;
}

Result<std::vector<Measurement>> run_phases(const client::Client& client, const std::string& index,
                                            const Sample& sample, const RangePlan& ranges) {
  // Creating the index may itself have counted.
  const auto fresh = client.reset_stats(index);
  if (!fresh) return std::unexpected(fresh.error());
  std::vector phases{Phase::kInsert, Phase::kSearch, Phase::kDelete};
  if (fresh->tree) phases.push_back(Phase::kRange);

  PhaseRunner runner(client, index, sample, ranges);
  std::vector<Measurement> measurements;
  for (const Phase phase : phases) {
    auto measured = runner.measure(phase);
    if (!measured) return std::unexpected(measured.error());
    measurements.push_back(std::move(*measured));
  }
  return measurements;
}

}  // namespace keyleaf::study

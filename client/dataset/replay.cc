#include "dataset/replay.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <optional>
#include <utility>

#include "dataset/replay_model.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

using client::Action;
using client::Outcome;
using Clock = std::chrono::steady_clock;

// Every row may carry a record there or back, so this bounds a batch and its answers alike.
constexpr std::size_t kBatchRecordBytes = 1 * limits::kMiB;

class Replay {
 public:
  Replay(SiogenReader& reader, const client::Client& client, const ReplayOptions& options)
      : reader_(reader), client_(client), options_(options) {}

  Result<ReplayReport> run() {
    if (options_.verify) {
      if (Result<> loaded = load_model(); !loaded) return std::unexpected(loaded.error());
    }
    const auto start = Clock::now();
    const Result<> sent = options_.batch_size == 1 ? send_singly() : send_in_batches();
    if (!sent) return with_resume_line(sent.error());
    report_.elapsed = Clock::now() - start;
    return report_;
  }

 private:
  struct SentRow {
    Action action;
    std::uint64_t line;
  };

  Result<> load_model() {
    model_.emplace();
    return client_.range(options_.index, {.any_order = true}, [this](const auto& chunk) {
      Result<> loaded;
      for (const client::Entry& entry : chunk.entries) {
        if (loaded) loaded = model_->preload(std::get<client::Fields>(entry.value));
      }
      return loaded;
    });
  }

  // Reads each row, notes that it awaits an answer, and hands it to `send`.
  template <typename Send>
  Result<> for_each_row(const Send& send) {
    while (true) {
      const auto more = reader_.next();
      if (!more) return std::unexpected(more.error());
      if (!*more) return {};
      const SiogenRow row = reader_.row();
      if (model_) {
        if (Result<> noted = model_->expect(row); !noted) return noted;
      }
      unanswered_.push_back({row.action, row.line});
      if (Result<> sent = send(row); !sent) return sent;
    }
  }

  Result<> send_in_batches() {
    auto pipeline = client_.pipeline(options_.index, [this](const auto& reply) { receive(reply); },
                                     {.outcomes_only = !model_});
    if (!pipeline) return std::unexpected(pipeline.error());
    const std::size_t record_size = reader_.field_count() * sizeof(std::int32_t);
    const std::size_t rows = std::min(options_.batch_size, kBatchRecordBytes / record_size);

    client::PipelineBatch batch;
    Result<> sent = for_each_row([&](const SiogenRow& row) -> Result<> {
      batch.add(row.action, row.key(), client::record_bytes(row.fields));
      if (batch.size() < rows) return {};
      Result<> flushed = pipeline->send(batch);
      batch.clear();
      return flushed;
    });
    if (sent && !batch.empty()) sent = pipeline->send(batch);
    // Even if reading failed, the batches in flight are awaited so that the count is right.
    const Result<> finished = pipeline->finish();
    return sent ? finished : sent;
  }

  Result<> send_singly() {
    return for_each_row([this](const SiogenRow& row) -> Result<> {
      const auto start = Clock::now();
      const auto answer = call(row);
      if (!answer) return std::unexpected(answer.error());
      client::AnswerView view{answer->outcome};
      if (answer->value) {
        view.value = client::record_bytes(std::get<client::Fields>(*answer->value));
      }
      receive({std::span(&view, 1), Clock::now() - start});
      return {};
    });
  }

  Result<client::Answer> call(const SiogenRow& row) const {
    if (row.action == Action::kSearch) return client_.search(options_.index, row.key());
    if (row.action == Action::kDelete) return client_.remove(options_.index, row.key());
    return client_.insert_if_absent(options_.index, row.key(),
                                    client::Fields(row.fields.begin(), row.fields.end()));
  }

  void receive(const client::PipelineReply& reply) {
    for (const client::AnswerView& answer : reply.answers) {
      const SentRow row = unanswered_.front();
      unanswered_.pop_front();
      if (answer.outcome == Outcome::kNotUnique) {
        report_.not_unique.add(row.line);
      } else {
        ++counter_for(row.action, answer.outcome);
      }
      last_answered_line_ = row.line;
      if (model_) verify(row, answer);
    }
    report_.rows += reply.answers.size();
    report_.latency.add(reply.latency);
    if (options_.on_progress) options_.on_progress(report_.rows);
  }

  std::uint64_t& counter_for(Action action, Outcome outcome) {
    const bool absent = outcome == Outcome::kNotFound;
    if (action == Action::kSearch) return absent ? report_.not_found : report_.found;
    if (action == Action::kDelete) return absent ? report_.delete_missing : report_.deleted;
    return outcome == Outcome::kInserted ? report_.inserted : report_.duplicates;
  }

  void verify(const SentRow& row, const client::AnswerView& answer) {
    auto difference = model_->compare(answer);
    if (!difference || ++report_.mismatches > 1) return;
    report_.first_mismatch_line = row.line;
    report_.first_mismatch = std::move(*difference);
  }

  // Rows in doubt can be sent again: repeating a stretch of them leaves the same records.
  std::unexpected<client::Error> with_resume_line(const client::Error& error) const {
    const std::uint64_t line = unanswered_.empty() ? last_answered_line_ + 1 : unanswered_[0].line;
    return client::fail(
        error.code,
        fmt::format("{}; {}{} rows were applied, and up to {} more may have been (resume with "
                    "--from-line {})",
                    error.message, report_.not_unique.so_far(),
                    report_.rows - report_.not_unique.count, unanswered_.size(), line));
  }

  SiogenReader& reader_;
  const client::Client& client_;
  const ReplayOptions& options_;
  std::optional<ReplayModel> model_;
  std::deque<SentRow> unanswered_;
  std::uint64_t last_answered_line_ = reader_.first_line() - 1;
  ReplayReport report_;
};

}  // namespace

Result<ReplayReport> replay(SiogenReader& reader, const client::Client& client,
                            const ReplayOptions& options) {
  return Replay(reader, client, options).run();
}

}  // namespace keyleaf::dataset

#include "dataset/load.h"

#include <fmt/core.h>

#include <deque>
#include <utility>
#include <vector>

#include "dataset/entries/entry_sorter.h"
#include "dataset/entries/survey.h"
#include "keyleaf/limits.h"

namespace keyleaf::dataset {
namespace {

constexpr std::size_t kBatchRows = 4096;
constexpr std::size_t kBatchBytes = 1 * limits::kMiB;  // A batch ends once it passes this.
constexpr std::string_view kNothingApplied = "0 rows were applied (load the whole file again)";

std::unexpected<client::Error> with_advice(const client::Error& error, std::string_view advice) {
  return client::fail(error.code, fmt::format("{}; {}", error.message, advice));
}

// Takes entries in key order. It holds each one back until the next shows whether it is replaced.
class BulkLoad {
 public:
  BulkLoad(const client::Client& client, const LoadOptions& options)
      : client_(client), options_(options) {}

  Result<> add(const EntryView& entry) {
    if (key_.get() == entry.key && !options_.index.options.duplicates) {
      ++report_.replaced;
    } else if (Result<> sent = send_held(); !sent) {
      return sent;
    }
    key_.set(entry.key);
    value_ = entry.value;
    if (++rows_ % kRowsPerUpdate == 0) options_.observe(LoadStage::kSending, rows_);
    return {};
  }

  Result<> send_held() {
    if (!key_.get()) return {};
    // The stream opens no sooner than this, so that it does not idle through a long sort.
    if (!loader_) {
      auto loader = client_.bulk_load(options_.index.name, {.fill_factor = options_.fill_factor});
      if (!loader) return std::unexpected(loader.error());
      loader_.emplace(std::move(*loader));
    }
    return loader_->add(*key_.get(), value_);
  }

  Result<LoadReport> commit() {
    if (!loader_) return report_;
    const auto records = loader_->commit(&report_.revision);
    if (!records) {
      const client::ErrorCode code = records.error().code;
      const bool in_doubt =
          code == client::ErrorCode::kUnavailable || code == client::ErrorCode::kDeadlineExceeded ||
          code == client::ErrorCode::kCancelled || code == client::ErrorCode::kInternal;
      return with_advice(
          records.error(),
          in_doubt ? "either every row was applied or none (`stats` tells)" : kNothingApplied);
    }
    report_.inserted = *records;
    return report_;
  }

 private:
  const client::Client& client_;
  const LoadOptions& options_;
  std::optional<client::BulkLoader> loader_;
  KeptKey key_;
  std::string value_;
  std::uint64_t rows_ = 0;
  LoadReport report_;
};

Result<> for_each_sorted_entry(EntrySource& source, const LoadObserver& observe,
                               const EntrySink& sink) {
  EntrySorter sorter;
  std::uint64_t rows = 0;
  const Result<> gathered = source.for_each([&](const EntryView& entry) {
    if (++rows % kRowsPerUpdate == 0) observe(LoadStage::kSorting, rows);
    return sorter.add(entry);
  });
  return gathered ? sorter.drain(sink) : gathered;
}

// Sending a row twice is harmless, except to an index with duplicates. There only one batch is
// in flight, so that the index's size shows whether it was applied.
class BatchedLoad {
 public:
  BatchedLoad(EntrySource& source, const LoadOptions& options)
      : source_(source), options_(options) {}

  Result<LoadReport> run(const client::Client& client) {
    client::PipelineOptions settings{.outcomes_only = true};
    if (options_.index.options.duplicates) settings.window = 1;
    auto pipeline = client.pipeline(
        options_.index.name, [this](const auto& reply) { receive(reply); }, settings);
    if (!pipeline) return std::unexpected(pipeline.error());

    Result<> sent = source_.for_each([&](const EntryView& entry) -> Result<> {
      batch_.add(client::Action::kInsert, entry.key, entry.value);
      lines_.push_back(source_.rows().line());
      if (batch_.size() < kBatchRows && batch_.bytes() < kBatchBytes) return {};
      return send(*pipeline);
    });
    if (sent && !batch_.empty()) sent = send(*pipeline);
    // Even if reading failed, the batches in flight are awaited so that the count is right.
    const Result<> finished = pipeline->finish();
    if (sent && finished) return report_;
    return with_advice(sent ? finished.error() : sent.error(), how_to_resume());
  }

 private:
  using Lines = std::vector<std::uint64_t>;  // Of the rows of one batch.

  Result<> send(client::Pipeline& pipeline) {
    if (Result<> sent = pipeline.send(batch_); !sent) return sent;
    in_flight_.push_back(std::exchange(lines_, {}));
    batch_.clear();
    return {};
  }

  void receive(const client::PipelineReply& reply) {
    for (auto line = in_flight_.front().begin(); const client::AnswerView& answer : reply.answers) {
      if (answer.outcome == client::Outcome::kNotUnique) {
        report_.not_unique.add(*line);
      } else {
        ++(answer.outcome == client::Outcome::kReplaced ? report_.replaced : report_.inserted);
      }
      ++line;
    }
    report_.revision = reply.revision;
    resume_line_ = in_flight_.front().back() + 1;
    in_flight_.pop_front();
    options_.observe(LoadStage::kSending, applied());
  }

  std::uint64_t applied() const { return report_.inserted + report_.replaced; }

  std::string how_to_resume() const {
    std::uint64_t in_doubt = 0;
    for (const Lines& batch : in_flight_) in_doubt += batch.size();
    std::string flag = fmt::format("--from-line {}", resume_line_);
    if (options_.index.options.duplicates && in_doubt > 0) {
      flag += fmt::format(" if `stats` shows {} records, or else with --from-line {}",
                          options_.index.records + applied(), in_flight_.back().back() + 1);
    }
    return fmt::format("{}{} rows were applied, and up to {} more may have been (resume with {})",
                       report_.not_unique.so_far(), applied(), in_doubt, flag);
  }

  EntrySource& source_;
  const LoadOptions& options_;
  client::PipelineBatch batch_;
  std::deque<Lines> in_flight_;
  Lines lines_;
  std::uint64_t resume_line_ = source_.rows().first_line();
  LoadReport report_;
};

}  // namespace

Result<LoadReport> load_in_bulk(EntrySource& source, const client::Client& client,
                                const LoadOptions& options) {
  BulkLoad load(client, options);
  const EntrySink add = [&load](const EntryView& entry) { return load.add(entry); };
  Result<> sent = options.in_key_order ? source.for_each(add)
                                       : for_each_sorted_entry(source, options.observe, add);
  if (sent) sent = load.send_held();
  if (!sent) return with_advice(sent.error(), kNothingApplied);
  return load.commit();
}

Result<LoadReport> load_in_batches(EntrySource& source, const client::Client& client,
                                   const LoadOptions& options) {
  return BatchedLoad(source, options).run(client);
}

}  // namespace keyleaf::dataset

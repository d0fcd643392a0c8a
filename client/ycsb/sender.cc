#include "ycsb/sender.h"

#include <utility>

namespace keyleaf::ycsb {
namespace {

using client::Outcome;

bool stores(Verb verb) { return verb == Verb::kUpdate || verb == Verb::kInsert; }

client::KeyView view_of(const client::Key& key) {
  return std::visit([](const auto& held) { return client::KeyView(held); }, key);
}

}  // namespace

client::Key Sender::owned_key(RecordNumber record) {
  const client::KeyView key = records_.key(record);
  if (const auto* integer = std::get_if<std::int64_t>(&key)) return *integer;
  return std::string(std::get<std::string_view>(key));
}

void Sender::check(const Step& step, const client::AnswerView& answer) {
  if (step.verb == Verb::kInsert) return check(answer.outcome == Outcome::kInserted);
  if (step.verb == Verb::kUpdate) return check(answer.outcome == Outcome::kReplaced);
  check(answer.value == records_.value(step.record));
}

Result<> Sender::send_alone(const Step& step) {
  if (step.verb == Verb::kScan) return scan_alone(step);
  const client::Key key = owned_key(step.record);
  const auto call = [&](Verb verb) -> Result<> {
    const auto answer = stores(verb)
                            ? client_.insert(index_, key, std::string(records_.value(step.record)))
                            : client_.search(index_, key);
    if (!answer) return std::unexpected(answer.error());
    client::AnswerView view{answer->outcome};
    if (answer->value) view.value = std::get<std::string>(*answer->value);
    check({verb, step.record}, view);
    return {};
  };
  const Result<> done = call(step.verb);
  return done && step.verb == Verb::kReadThenUpdate ? call(Verb::kUpdate) : done;
}

Result<> Sender::scan_alone(const Step& step) {
  std::uint64_t rows = 0;
  const auto take = [&](const client::RangeChunk& chunk) {
    for (const auto& [key, value] : chunk.entries) {
      check(records_.is_right(view_of(key), std::get<std::string>(value)));
    }
    rows += chunk.entries.size();
    return Result<>();
  };
  Result<> done =
      client_.range(index_, {.range = {owned_key(step.record)}, .limit = step.rows}, take);
  if (done) check(rows >= 1 && rows <= step.rows);
  return done;
}

Result<> Sender::send_together(std::span<const Step> steps) {
  points_.assign(steps.begin(), steps.end());
  std::erase_if(points_, [](const Step& step) { return step.verb == Verb::kScan; });
  if (Result<> sent = send_points(); !sent) return sent;

  std::erase_if(points_, [](const Step& step) { return step.verb != Verb::kReadThenUpdate; });
  for (Step& step : points_) step.verb = Verb::kUpdate;
  if (Result<> sent = send_points(); !sent) return sent;
  return send_scans(steps);
}

Result<> Sender::send_points() {
  if (points_.empty()) return {};
  if (!pipeline_) {
    auto opened = client_.pipeline(index_, [this](const client::PipelineReply& reply) {
      for (std::size_t i = 0; i < points_.size(); ++i) check(points_[i], reply.answers[i]);
    });
    if (!opened) return std::unexpected(opened.error());
    pipeline_.emplace(std::move(*opened));
  }
  batch_.clear();
  for (const Step& step : points_) {
    if (stores(step.verb)) {
      batch_.add(client::Action::kInsert, records_.key(step.record), records_.value(step.record));
    } else {
      batch_.add(client::Action::kSearch, records_.key(step.record));
    }
  }
  const Result<> sent = pipeline_->send(batch_);
  return sent ? pipeline_->flush() : sent;
}

Result<> Sender::send_scans(std::span<const Step> steps) {
  std::vector<client::ShortRange> ranges;
  for (const Step& step : steps) {
    if (step.verb != Verb::kScan) continue;
    ranges.push_back({.range = {owned_key(step.record)}, .limit = step.rows});
  }
  std::vector<std::uint64_t> counts(ranges.size());
  Result<> done = client_.ranges(index_, ranges, [&](std::size_t position, auto rows) {
    for (const client::RowView& row : rows) check(records_.is_right(row.key, row.value));
    counts[position] += rows.size();
    return Result<>();
  });
  for (std::size_t i = 0; done && i < ranges.size(); ++i) {
    check(counts[i] >= 1 && counts[i] <= ranges[i].limit);
  }
  return done;
}

Result<> Sender::finish() {
  if (!pipeline_) return {};
  return std::exchange(pipeline_, std::nullopt)->finish();
}

}  // namespace keyleaf::ycsb

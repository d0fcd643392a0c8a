#include "ycsb/driver.h"

#include <algorithm>
#include <deque>
#include <limits>
#include <mutex>
#include <thread>

#include "dataset/diagnostics.h"
#include "keyleaf/limits.h"
#include "study/scratch_index.h"
#include "ycsb/sender.h"

namespace keyleaf::ycsb {
namespace {

using Clock = std::chrono::steady_clock;
using Seconds = std::chrono::duration<double>;

constexpr std::size_t kLoadBatchSize = 1000;

// What one connection is to do in a phase.
struct Share {
  std::function<Step()> next_step;
  std::size_t batch_size = 1;
  std::uint64_t operations = std::numeric_limits<std::uint64_t>::max();
  Clock::time_point deadline = Clock::time_point::max();
  // At a fixed rate: when its first operation is due, and how long each is given.
  std::optional<Clock::time_point> first_due;
  Seconds each{};
};

// Returns when a request's latency begins: now if it is on time. So a stall counts against every
// request that it holds up, and not just the one that met it.
Clock::time_point await_turn(Clock::time_point due, const std::stop_token& stop) {
  if (due <= Clock::now()) return due;
  study::sleep_until(due, stop);
  return Clock::now();
}

Result<> work_through(const Share& share, Sender& sender, Report& report,
                      const std::stop_token& stop) {
  const std::uint64_t wrong_before = sender.wrong_answers();
  std::vector<Step> steps;
  while (report.operations < share.operations) {
    steps.resize(std::min(share.batch_size, share.operations - report.operations));
    Clock::time_point start = Clock::now();
    if (share.first_due) {
      const auto ahead = share.each * static_cast<double>(report.operations);
      const auto due = *share.first_due + std::chrono::round<Clock::duration>(ahead);
      start = await_turn(std::min(due, share.deadline), stop);
    }
    if (Clock::now() >= share.deadline) break;
    std::ranges::generate(steps, std::cref(share.next_step));
    Result<> sent =
        share.batch_size == 1 ? sender.send_alone(steps[0]) : sender.send_together(steps);
    if (!sent) return sent;
    report.latency.add(Clock::now() - start);
    report.operations += steps.size();
  }
  report.wrong_answers = sender.wrong_answers() - wrong_before;
  return sender.finish();
}

class Driver {
 public:
  Driver(const client::Client& client, const std::string& index, const Plan& plan,
         const std::stop_token& stop)
      : plan_(plan), on_stop_(stop, [this] { stop_.request_stop(); }) {
    const Records records(plan.shape.key_type.value_or(client::KeyType::kInteger),
                          plan.value_bytes);
    for (std::uint64_t connection = 0; connection < connections(); ++connection) {
      senders_.emplace_back(client.with_own_connection().with_stop_token(stop_.get_token()), index,
                            records);
      steps_.emplace_back(plan.setting, connection);
    }
  }

  Result<Report> load() {
    const std::size_t fitting = limits::kMiB / std::max<std::size_t>(plan_.value_bytes, 1);
    return run("load", [&](std::uint64_t connection, Clock::time_point /*start*/) {
      const auto next_step = [this, number = connection]() mutable {
        return Step{Verb::kInsert, RecordNumber{std::exchange(number, number + connections())}};
      };
      return Share{next_step, std::min(kLoadBatchSize, fitting),
                   part_of(plan_.setting.loaded, connection)};
    });
  }

  Result<Report> run(const Mix& mix) {
    return run(mix.name, [&](std::uint64_t connection, Clock::time_point start) {
      Share share{[&steps = steps_[connection], &mix] { return steps.next(mix); },
                  plan_.batch_size};
      if (plan_.operations) {
        share.operations = part_of(*plan_.operations, connection);
      } else {
        share.deadline = start + plan_.duration;
      }
      if (!plan_.rate) return share;
      // The connections take turns, rather than all starting at once.
      const Seconds gap(1 / static_cast<double>(*plan_.rate));
      share.each = gap * static_cast<double>(connections());
      share.first_due = start + std::chrono::round<Clock::duration>(
                                    gap * static_cast<double>(connection * plan_.batch_size));
      return share;
    });
  }

 private:
  std::uint64_t connections() const { return plan_.setting.connections; }

  std::uint64_t part_of(std::uint64_t total, std::uint64_t connection) const {
    return total / connections() + (connection < total % connections() ? 1 : 0);
  }

  // A thread for each connection. The first to fail stops the others.
  template <typename MakeShare>
  Result<Report> run(std::string_view phase, MakeShare make_share) {
    std::vector<Report> parts(connections());
    Result<> outcome;
    const Clock::time_point start = Clock::now();
    {
      std::vector<std::jthread> threads;
      threads.reserve(connections());
      for (std::uint64_t i = 0; i < connections(); ++i) {
        threads.emplace_back([&, i] {
          Result<> done =
              work_through(make_share(i, start), senders_[i], parts[i], stop_.get_token());
          if (!done && stop_.request_stop()) outcome = std::move(done);
        });
      }
    }
    if (!outcome) return std::unexpected(outcome.error());
    if (stop_.stop_requested()) return dataset::interrupted();
    Report report{.phase = phase, .elapsed = Clock::now() - start};
    for (const Report& part : parts) {
      report.operations += part.operations;
      report.wrong_answers += part.wrong_answers;
      report.latency.add(part.latency);
    }
    return report;
  }

  const Plan& plan_;
  std::stop_source stop_;
  std::stop_callback<std::function<void()>> on_stop_;
  std::deque<Sender> senders_;
  std::vector<Steps> steps_;
};

Result<> run_phases(Driver&& driver, const Plan& plan, const Controls& controls,
                    std::vector<Report>& reports) {
  for (std::size_t phase = 0; phase <= plan.mixes.size(); ++phase) {
    const Result<Report> report = phase == 0 ? driver.load() : driver.run(plan.mixes[phase - 1]);
    if (!report) return std::unexpected(report.error());
    reports.push_back(*report);
    if (controls.on_progress) controls.on_progress(reports.size());
  }
  return {};
}

}  // namespace

Result<std::vector<Report>> run_benchmark(const client::Client& client, const Plan& plan,
                                          const Controls& controls) {
  // So that an absent server is not reported as having kept an index.
  if (const auto status = client.ping(); !status) return std::unexpected(status.error());
  const client::Client keeper = client.with_stop_token(controls.give_up);
  study::ScratchIndex index(keeper, "bench");
  std::vector<Report> reports;
  Result<> done = index.create(plan.shape);
  if (done) done = run_phases({client, index.name(), plan, controls.stop}, plan, controls, reports);
  if (done = index.remove_after(done); !done) return std::unexpected(done.error());
  return reports;
}

}  // namespace keyleaf::ycsb

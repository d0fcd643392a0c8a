#include "study/experiment.h"

#include <fmt/core.h>

#include <set>
#include <utility>

#include "study/scratch_index.h"

namespace keyleaf::study {
namespace {

class Experiment {
 public:
  Experiment(const client::Client& client, const Plan& plan, const Controls& controls)
      : worker_(client.with_stop_token(controls.stop)),
        keeper_(client.with_stop_token(controls.give_up)),
        plan_(plan),
        controls_(controls) {}

  Result<std::vector<Trial>> run() && {
    if (Result<> sound = try_shapes(); !sound) return std::unexpected(sound.error());
    for (const DataSource& source : plan_.data) {
      if (Result<> done = run_trials(source); !done) return std::unexpected(done.error());
    }
    return std::move(trials_);
  }

 private:
  // Says which cell of the grid an error concerns.
  client::Error placed(const client::Error& error, const Contender& contender,
                       const client::IndexOptions& options) const {
    if (controls_.stop.stop_requested()) return dataset::interrupted().error();
    return {error.code, fmt::format("{} with {} fields and nodes of {} bytes: {}", contender.name,
                                    *options.fields, *options.node_bytes, error.message)};
  }

  // Calls `work` with each node size and contender, and a new index of that shape.
  template <typename Work>
  Result<> for_each_index(std::uint32_t fields, const Work& work) {
    for (const std::uint32_t node_bytes : plan_.node_bytes) {
      for (const Contender& contender : plan_.contenders) {
        if (controls_.stop.stop_requested()) return dataset::interrupted();
        client::IndexOptions options = contender.options;
        options.fields = fields;
        options.node_bytes = node_bytes;
        ScratchIndex index(keeper_, "experiment");
        Result<> done = index.create(options);
        if (done) done = work(node_bytes, contender, index.name());
        if (!done) done.error() = placed(done.error(), contender, options);
        if (done = index.remove_after(done); !done) return done;
      }
    }
    return {};
  }

  // Finds an absent server, or a shape that it refuses, before any long work.
  Result<> try_shapes() {
    if (const auto status = worker_.ping(); !status) return std::unexpected(status.error());
    std::set<std::uint32_t> tried;
    for (const DataSource& source : plan_.data) {
      if (!tried.insert(source.fields).second) continue;
      Result<> accepted = for_each_index(source.fields, [](const auto&...) { return Result<>(); });
      if (!accepted) return accepted;
    }
    return {};
  }

  Result<> run_trials(const DataSource& source) {
    const auto sample = source.make_sample(controls_.stop);
    if (!sample) return std::unexpected(sample.error());
    const auto run_trial = [&](std::uint32_t node_bytes, const Contender& contender,
                               const std::string& index) -> Result<> {
      auto phases = run_phases(worker_, index, *sample, plan_.ranges);
      if (!phases) return std::unexpected(phases.error());
      trials_.push_back({source.name, contender.name, node_bytes, std::move(*phases)});
      if (controls_.on_progress) controls_.on_progress(trials_.size());
      return {};
    };
    return for_each_index(source.fields, run_trial);
  }

  client::Client worker_;
  // Creates and drops. A creation that was cancelled could take effect after its own removal.
  client::Client keeper_;
  const Plan& plan_;
  const Controls& controls_;
  std::vector<Trial> trials_;
};

}  // namespace

Result<std::vector<Trial>> run_experiment(const client::Client& client, const Plan& plan,
                                          const Controls& controls) {
  return Experiment(client, plan, controls).run();
}

}  // namespace keyleaf::study

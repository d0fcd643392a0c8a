// One run of a node, from its start to its crash. It stands in for the daemon's threads, sockets
// and clock.
#pragma once

#include <array>
#include <memory>

#include "simulation/world.h"

namespace keyleaf::simulation {

class Process final : public server::cluster::Executor,
                      public server::cluster::Transport,
                      public std::enable_shared_from_this<Process> {
 public:
  using Endpoint = server::cluster::Endpoint;
  using Lane = server::cluster::Lane;

  Process(World& world, Machine& machine);
  ~Process() override;

  Result<> open_database();
  Member& member() { return *member_; }
  Database* database() const { return database_.get(); }
  // A dead one may still finish the job that it was in, but nothing comes of that.
  bool is_alive() const { return machine_.process.get() == this; }

  void post(Lane lane, Job job) override;
  void post_after(Duration delay, Job job) override;

  void send(const Endpoint& to, peer::Message message) override;
  bool has_room(const Endpoint& to) const override;
  std::optional<Error> trouble(const Endpoint& to) const override;
  Result<> fetch_copy(const Endpoint& from, std::uint64_t at_least, const std::stop_token& stop,
                      const std::function<Result<>(const Replica::Source&)>& take) override;

 private:
  class Surroundings;

  Options storage_options();
  testing::Verdict judge(testing::Io io, const std::string& file);
  void schedule(Time time, Lane lane, Job job);
  void reopen_database();

  World& world_;
  Machine& machine_;
  const std::shared_ptr<testing::SimulatedFileSystem> disk_;
  std::array<Time, server::cluster::kLaneCount> free_at_{};
  Lane running_ = Lane::kLoop;
  std::optional<Member> member_;
  std::unique_ptr<Database> database_;
};

}  // namespace keyleaf::simulation

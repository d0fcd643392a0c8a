#include "simulation/staged_node.h"

#include <stdexcept>
#include <utility>

#include "simulation/scheduler.h"

namespace keyleaf::simulation {

using server::cluster::Wal;

Configuration voters(std::uint64_t count) {
  Configuration configuration;
  for (std::uint64_t id = 1; id <= count; ++id) configuration[NodeId{id}] = {std::to_string(id)};
  return configuration;
}

Entry command(std::uint64_t term) { return {.term = Term{term}, .data = "data"}; }

Entry change(std::uint64_t term, const Configuration& configuration) {
  return {0, Term{term}, EntryKind::kConfiguration, encode_configuration(configuration)};
}

class StagedNode::Clock final : public Environment {
 public:
  Time now() override { return time; }
  std::uint64_t random() override { return 1; }
  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds /*period*/,
                                      std::function<void()> /*task*/) override {
    throw std::logic_error("there is no database here");
  }

  Time time = Time(std::chrono::hours(1));
};

StagedNode::StagedNode(Rule waived, const Configuration& configuration)
    : clock_(std::make_shared<Clock>()),
      context_{{.id = NodeId{1}, .election_timeout = kTimeout},
               {.directory = "data",
                .file_system = std::make_shared<testing::SimulatedFileSystem>(),
                .environment = clock_},
               {.halt = [](const Error& error) { throw std::runtime_error(error.message); }},
               *this,
               [] {}} {
  Entry first = change(1, configuration);
  first.index = 1;
  const std::vector<server::cluster::WalRecord> records{server::cluster::HardState{Term{1}},
                                                        std::make_shared<const Entry>(first)};
  Wal::create(context_.storage, records);
  server::cluster::OpenWal opened;
  opened.wal = std::make_shared<Wal>(context_.storage, opened.outline);
  Messenger& messenger = *this;
  raft_.emplace(context_, log_.emplace(context_, std::move(opened)), messenger, waived);
  settle();
}

void StagedNode::post(server::cluster::Lane lane, Job job) {
  if (lane == server::cluster::Lane::kLoop) return job();
  writes_.push_back(std::move(job));
}

void StagedNode::finish_one_write() {
  writes_.at(0)();
  writes_.pop_front();
}

std::vector<StagedNode::Sent> StagedNode::settle() {
  while (true) {
    raft_->advance();
    log_->flush();
    if (holds_disk_ || writes_.empty()) return std::exchange(sent_, {});
    finish_one_write();
  }
}

std::vector<StagedNode::Sent> StagedNode::receive(std::uint64_t from, peer::Message message) {
  raft_->receive(NodeId{from}, message, true);
  return settle();
}

std::vector<StagedNode::Sent> StagedNode::receive_append(std::uint64_t from, std::uint64_t term,
                                                         LogIndex previous,
                                                         std::uint64_t previous_term,
                                                         const std::vector<Entry>& entries,
                                                         LogIndex commit) {
  peer::Message message;
  peer::Append& append = *message.mutable_append();
  append.set_term(term);
  append.set_previous_index(previous);
  append.set_previous_term(previous_term);
  append.set_commit(commit);
  for (const Entry& entry : entries) {
    peer::Entry& carried = *append.add_entries();
    carried.set_term(std::to_underlying(entry.term));
    carried.set_kind(std::to_underlying(entry.kind));
    carried.set_data(entry.data);
  }
  return receive(from, message);
}

std::vector<StagedNode::Sent> StagedNode::receive_result(std::uint64_t from, LogIndex last,
                                                         LogIndex rejected) {
  peer::Message message;
  message.mutable_append_result()->set_term(std::to_underlying(log_->term()));
  message.mutable_append_result()->set_last_index(last);
  message.mutable_append_result()->set_rejected(rejected);
  return receive(from, message);
}

void StagedNode::pass(Duration time) { clock_->time += time; }

std::vector<StagedNode::Sent> StagedNode::tick_after(Duration time) {
  pass(time);
  raft_->tick();
  return settle();
}

void StagedNode::win_election() {
  tick_after(2 * kTimeout);
  for (const bool pre_vote : {true, false}) {
    peer::Message vote;
    vote.mutable_vote_result()->set_term(2);
    vote.mutable_vote_result()->set_granted(true);
    vote.mutable_vote_result()->set_pre_vote(pre_vote);
    receive(2, vote);
  }
  if (!raft_->is_leader()) throw std::logic_error("the election was not won");
}

}  // namespace keyleaf::simulation

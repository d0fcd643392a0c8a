#include "fuzz/lone_node.h"

#include <algorithm>
#include <cstdlib>
#include <utility>

#include "storage/fault.h"
#include "storage/ids.h"

namespace keyleaf::testing {
namespace {

class StillEnvironment final : public Environment {
 public:
  cluster::Time now() override { return time; }
  std::uint64_t random() override { return 1; }
  std::unique_ptr<PeriodicTask> every(std::chrono::milliseconds /*period*/,
                                      std::function<void()> /*task*/) override {
    std::abort();  // There is no database here.
  }

  cluster::Time time = cluster::Time(std::chrono::hours(1));
};

cluster::OpenWal open_wal(const Options& storage) {
  cluster::OpenWal opened;
  opened.wal = std::make_shared<cluster::Wal>(storage, opened.outline);
  return opened;
}

}  // namespace

// Segments are small, so that a short input makes several and entries leave the cache.
Options node_storage() {
  return {.directory = "node",
          .checkpoint_log_bytes = limits::kKiB,
          .file_system = std::make_shared<SimulatedFileSystem>(),
          .environment = std::make_shared<StillEnvironment>()};
}

LoneNode::LoneNode(const Options& storage)
    : context_{{.id = cluster::NodeId{1}},
               storage,
               {.halt = [](const Error& error) { throw Fault(error); }},
               *this,
               [] {}},
      log_(context_, open_wal(storage)) {
  for (cluster::LogIndex index = log_.first(); index <= log_.last(); ++index) {
    if (log_.read(index, index, 1).at(0)->term != log_.term_at(index)) std::abort();
  }
  settle();
}

void LoneNode::receive(cluster::NodeId from, peer::Message& message) {
  raft_.receive(from, message, true);
  settle();
}

void LoneNode::tick(int tenths) {
  static_cast<StillEnvironment&>(*context_.storage.environment).time +=
      context_.options.election_timeout * tenths / 10;
  raft_.tick();
  settle();
}

void LoneNode::submit() {
  if (raft_.takes_entries()) raft_.submit({{.data = "command"}});
  settle();
}

void LoneNode::trim() {
  const cluster::LogIndex index = std::min(raft_.committed(), log_.stored());
  if (index > log_.snapshot().index) raft_.trim(log_.point_at(index), index);
  settle();
}

void LoneNode::hold_disk(bool holds) {
  holds_disk_ = holds;
  settle();
}

void LoneNode::campaign() {
  const cluster::Term next = successor(log_.term());
  tick(20);
  for (const bool pre_vote : {true, false}) {
    peer::Message vote;
    vote.mutable_vote_result()->set_term(number(next));
    vote.mutable_vote_result()->set_granted(true);
    vote.mutable_vote_result()->set_pre_vote(pre_vote);
    receive(cluster::NodeId{2}, vote);
  }
}

void LoneNode::post(cluster::Lane lane, Job job) {
  if (lane == cluster::Lane::kLoop) return job();
  writes_.push_back(std::move(job));
}

void LoneNode::settle() {
  while (true) {
    raft_.advance();
    log_.flush();
    if (holds_disk_ || writes_.empty()) return check_log();
    writes_.front()();
    writes_.pop_front();
  }
}

void LoneNode::check_log() const {
  cluster::Term term{1};
  for (cluster::LogIndex index = log_.first(); index <= log_.last(); ++index) {
    if (log_.term_at(index) < term) std::abort();
    term = log_.term_at(index);
  }
  if (log_.term() < term || raft_.committed() > log_.last()) std::abort();
  if (cluster::count_voters(log_.configuration()) == 0) std::abort();
}

}  // namespace keyleaf::testing

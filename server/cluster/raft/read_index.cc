#include "server/cluster/raft/read_index.h"

#include <algorithm>
#include <utility>

#include "keyleaf/limits.h"

namespace keyleaf::server::cluster {

void ReadQueue::add(Done done, Deadline deadline) {
  std::unique_lock lock(mutex_);
  if (const Result<> status = status_; !status) {
    lock.unlock();
    return done(status);
  }
  arriving_.push_back({std::move(done), deadline});
  const bool is_due = arriving_.size() == 1 && asking_.empty();
  lock.unlock();
  if (is_due) context_.wake();
}

void ReadQueue::set_status(const Result<>& status) {
  std::unique_lock lock(mutex_);
  status_ = status;
  lock.unlock();
  if (!status) fail_readers(status.error(), [](const Reader& /*reader*/) { return true; });
}

void ReadQueue::expire() {
  fail_readers({ErrorCode::kUnavailable,
                "the cluster did not confirm the request in time (is a majority of it up?)"},
               [now = context_.now()](const Reader& reader) { return reader.deadline <= now; });
}

void ReadQueue::fail_readers(const Error& error, const std::function<bool(const Reader&)>& fails) {
  std::vector<Done> failed;
  const auto sift = [&](Readers& readers) {
    for (Reader& reader : readers) {
      if (fails(reader)) failed.push_back(std::exchange(reader.done, nullptr));
    }
    std::erase_if(readers, [](const Reader& reader) { return !reader.done; });
  };
  std::unique_lock lock(mutex_);
  sift(arriving_);
  sift(asking_);
  for (auto& [index, readers] : applying_) sift(readers);
  std::erase_if(applying_, [](const auto& stage) { return stage.second.empty(); });
  lock.unlock();
  for (Done& done : failed) done(std::unexpected(error));
}

// Any answer to the id will do, since it was first sent after all these readers had come.
std::optional<std::uint64_t> ReadQueue::next_request(NodeId leader, Term term, LogIndex applied) {
  const std::scoped_lock lock(mutex_);
  if (asking_.empty()) {
    asking_.swap(arriving_);
    asked_ = {.id = ++last_id_, .applied = applied};
  }
  const bool has_asked =
      asked_.leader == leader && asked_.term == term && !context_.has_waited(asked_.when, 1);
  if (asking_.empty() || leader == NodeId::kNone || has_asked) return std::nullopt;
  asked_ = {asked_.id, asked_.applied, leader, term, context_.now()};
  return asked_.id;
}

void ReadQueue::take_reply(const peer::ReadReply& reply) {
  const std::scoped_lock lock(mutex_);
  if (reply.id() != asked_.id || asking_.empty()) return;
  if (reply.index() < asked_.applied) throw LogDiverged();
  applying_.emplace_back(reply.index(), std::exchange(asking_, {}));
  if (!arriving_.empty()) context_.wake();
}

void ReadQueue::complete_through(LogIndex applied) {
  std::unique_lock lock(mutex_);
  while (!applying_.empty() && applying_.front().first <= applied) {
    Readers ready = std::move(applying_.front().second);
    applying_.pop_front();
    lock.unlock();
    for (Reader& reader : ready) reader.done({});
    lock.lock();
  }
}

ReadConfirmer::ReadConfirmer(const NodeContext& context, const RaftLog& log, Adapter& raft,
                             Messenger& messenger, Reply reply)
    : context_(context), log_(log), raft_(raft), messenger_(messenger), reply_(std::move(reply)) {}

void ReadConfirmer::take_request(NodeId from, std::uint64_t id) {
  if (raft_.is_leader() && waiting_.size() < limits::kMaxKnownNodes) waiting_[from] = id;
}

void ReadConfirmer::take_term(NodeId from, const peer::TermReply& reply) {
  if (round_ && reply.id() == round_->id && Term{reply.term()} <= round_->term) {
    round_->confirmed.insert(from);
  }
}

bool ReadConfirmer::is_confirmed() const {
  return holds_for_majority(log_.configuration(),
                            [this](NodeId id) { return round_->confirmed.contains(id); });
}

void ReadConfirmer::advance() {
  if (!raft_.is_leader()) waiting_.clear();
  if (round_ && (!raft_.is_leader() || round_->term != log_.term())) round_.reset();
  while (round_ ? is_confirmed() : !waiting_.empty() && raft_.is_established()) {
    if (!round_) {
      round_ = Round{++last_id_,
                     log_.term(),
                     raft_.committed(),
                     std::exchange(waiting_, {}),
                     {context_.self()}};
      ask_voters([this](NodeId id) { return quickest_.empty() || quickest_.contains(id); });
      continue;
    }
    for (const auto& [from, id] : round_->requests) {
      peer::ReadReply reply;
      reply.set_id(id);
      reply.set_index(round_->index);
      raft_.hurry(from, round_->index);
      reply_(from, reply);
    }
    quickest_ = std::exchange(round_, std::nullopt)->confirmed;
  }
}

void ReadConfirmer::tick() {
  quickest_.clear();
  if (round_) ask_voters([](NodeId /*id*/) { return true; });
}

void ReadConfirmer::ask_voters(const std::function<bool(NodeId)>& among) {
  peer::Message request;
  request.set_term_request(round_->id);
  for (const auto& [id, seat] : log_.configuration()) {
    if (seat.votes && among(id) && !round_->confirmed.contains(id)) messenger_.send(id, request);
  }
}

}  // namespace keyleaf::server::cluster

// Each rule of the adapter has a staged case here, which must go right with it and wrong without.
#include <gtest/gtest.h>

#include <algorithm>
#include <set>

#include "simulation/scheduler.h"
#include "simulation/staged_node.h"

namespace keyleaf::simulation {
namespace {

using Sent = StagedNode::Sent;

void expect_needed(Rule rule, const Configuration& configuration,
                   const std::function<bool(StagedNode&)>& goes_right) {
  StagedNode with(Rule::kNone, configuration);
  EXPECT_TRUE(goes_right(with));
  StagedNode without(rule, configuration);
  EXPECT_FALSE(goes_right(without));
}

Configuration with_learner(Configuration configuration, std::uint64_t id) {
  configuration[NodeId{id}] = {std::to_string(id), false};
  return configuration;
}

peer::Message vote_request(std::uint64_t term, bool pre_vote) {
  peer::Message message;
  message.mutable_vote_request()->set_term(term);
  message.mutable_vote_request()->set_last_index(9);
  message.mutable_vote_request()->set_last_term(term - 1);
  message.mutable_vote_request()->set_pre_vote(pre_vote);
  return message;
}

// Whom it asks for votes shows who it takes the voters to be.
std::size_t voters_asked(StagedNode& node) { return node.tick_after(2 * kTimeout).size(); }

bool grants(const std::vector<Sent>& sent) { return sent.at(0).message.vote_result().granted(); }

TEST(Rules, AVoteIsOnDiskBeforeItIsSent) {
  expect_needed(Rule::kStoreVoteFirst, voters(3), [](StagedNode& node) {
    node.hold_disk(true);
    const bool was_silent = node.receive(2, vote_request(2, false)).empty();
    node.hold_disk(false);
    return was_silent && grants(node.settle());
  });
}

TEST(Rules, ASoleVoterLeadsInANewTerm) {
  expect_needed(Rule::kNewTermWhenAlone, with_learner(voters(1), 2), [](StagedNode& node) {
    return node.raft().is_leader() && node.log().term() == Term{2};
  });
}

TEST(Rules, ANewLeaderCommitsBeforeItChangesMembers) {
  expect_needed(Rule::kCommitBeforeChange, voters(3), [](StagedNode& node) {
    node.win_election();
    const bool took_one_early = node.raft().takes_a_change();
    node.receive_result(2, 2);
    return !took_one_early && node.raft().takes_a_change();
  });
}

TEST(Rules, AChangeInTheMiddleOfABatchCanBeUndone) {
  expect_needed(Rule::kSplitAtChange, voters(3), [](StagedNode& node) {
    node.receive_append(2, 2, 1, 1, {command(2), change(2, voters(4))});
    node.receive_append(3, 3, 2, 2, {command(3)});
    return voters_asked(node) == 2;
  });
}

TEST(Rules, UndoingAChangeKeepsTheOneBefore) {
  expect_needed(Rule::kCommitEarlierChange, voters(3), [](StagedNode& node) {
    node.receive_append(2, 2, 1, 1, {change(2, voters(4))});
    node.receive_append(2, 2, 2, 2, {change(2, voters(5))});
    node.receive_append(3, 3, 2, 2, {command(3)});
    return voters_asked(node) == 3;
  });
}

TEST(Rules, EntriesBelowTheSnapshotCountAsHeld) {
  expect_needed(Rule::kSkipBelowSnapshot, voters(3), [](StagedNode& node) {
    node.receive_append(2, 2, 1, 1, {command(2), command(2), command(2)}, 4);
    node.raft().trim(node.log().point_at(4), 5);
    const auto sent = node.receive_append(2, 2, 2, 2, {command(2), command(2), command(2)});
    const peer::AppendResult& result = sent.at(0).message.append_result();
    return result.rejected() == 0 && result.last_index() == 5;
  });
}

TEST(Rules, ALateHeartbeatDoesNotLowerTheCommitIndex) {
  expect_needed(Rule::kCommitOnlyGrows, voters(3), [](StagedNode& node) {
    node.receive_append(2, 2, 1, 1, {command(2), command(2), command(2)}, 3);
    node.receive_append(2, 2, 2, 2, {}, 4);
    return node.raft().committed() == 3;
  });
}

TEST(Rules, AnOldLeaderIsToldTheTermAndNothingElse) {
  expect_needed(Rule::kAnswerOldLeaders, voters(3), [](StagedNode& node) {
    node.receive_append(2, 3, 1, 1, {});
    const peer::AppendResult result =
        node.receive_append(3, 2, 7, 2, {}).at(0).message.append_result();
    return result.term() == 3 && result.rejected() == 0 && result.last_index() == 0;
  });
}

TEST(Rules, ALateRejectionDoesNotStrandAFollower) {
  expect_needed(Rule::kDropStaleRejections, voters(3), [](StagedNode& node) {
    node.win_election();
    node.raft().submit({command(0)});
    node.receive_result(2, 3);
    // Node 2 is silent for a tick, so the leader goes back to probing it.
    for (int tick = 0; tick < 2; ++tick) {
      node.pass(kTimeout / 20);
      node.receive_result(3, 3);
      node.tick_after(kTimeout / 20);
    }
    node.receive_result(2, 1, 3);
    node.raft().submit({command(0)});
    node.settle();
    return std::ranges::any_of(node.tick_after(kTimeout / 10), [](const Sent& sent) {
      return sent.to == NodeId{2} && sent.message.append().entries_size() > 0;
    });
  });
}

TEST(Rules, ACandidateLearnsThatItsTermIsTooLow) {
  expect_needed(Rule::kRefuseWithOwnTerm, voters(3), [](StagedNode& node) {
    node.receive(2, vote_request(5, false));
    return node.receive(3, vote_request(3, true)).at(0).message.vote_result().term() == 5;
  });
}

TEST(Rules, ALatePreVoteStartsNoTerm) {
  expect_needed(Rule::kDropLateVotes, voters(3), [](StagedNode& node) {
    peer::Message vote;
    vote.mutable_vote_result()->set_term(2);
    vote.mutable_vote_result()->set_pre_vote(true);
    node.receive(2, vote);
    return node.log().term() == Term{1};
  });
}

TEST(Rules, ALearnerVotesWhenAskedButNeverCampaigns) {
  expect_needed(Rule::kLearnersVote, with_learner(voters(3), 1), [](StagedNode& node) {
    return voters_asked(node) == 0 && grants(node.receive(2, vote_request(2, false)));
  });
}

TEST(Rules, AFollowerVotesOnceItsLeaderHasBeenSilentAndNotBefore) {
  expect_needed(Rule::kForgetSilentLeader, voters(3), [](StagedNode& node) {
    node.receive_append(2, 2, 1, 1, {});
    const bool granted_early = grants(node.receive(3, vote_request(3, true)));
    node.pass(kTimeout);
    return !granted_early && grants(node.receive(3, vote_request(3, true)));
  });
}

TEST(Rules, ASuccessorIsCalledOnceItHasEveryEntry) {
  expect_needed(Rule::kTransferWhenCaughtUp, voters(3), [](StagedNode& node) {
    node.win_election();
    node.raft().submit({command(0)});
    node.raft().transfer(NodeId{2});
    node.settle();
    node.receive_result(2, 2);
    return std::ranges::any_of(node.receive_result(2, 3),
                               [](const Sent& sent) { return sent.message.has_timeout_now(); });
  });
}

TEST(Adapter, TakesNoEntriesThatMakeNoSense) {
  StagedNode node(Rule::kNone, voters(3));
  node.receive_append(2, 2, 1, 1, {{0, Term{2}, EntryKind::kConfiguration, "\xFF"}});
  node.receive_append(2, 2, 1, 1, {command(0)});
  node.receive_append(2, 2, 7, 0, {command(2)});
  EXPECT_EQ(node.log().last(), 1);
}

TEST(Adapter, DoesNotHurryAFollowerThatTheLogHasLeftBehind) {
  StagedNode node(Rule::kNone, voters(3));
  node.win_election();
  node.receive_result(3, 2);
  node.raft().submit({command(0), command(0)});
  node.receive_result(2, 4);
  node.raft().trim(node.log().point_at(4), 5);
  node.raft().hurry(NodeId{3}, 4);
  EXPECT_TRUE(node.settle().empty());
}

TEST(Adapter, NeedsNoCopyOnceEntriesArriveAgain) {
  StagedNode node(Rule::kNone, voters(3));
  peer::Message trimmed;
  trimmed.mutable_log_trimmed()->set_term(2);
  trimmed.mutable_log_trimmed()->set_first_index(50);
  node.receive(2, trimmed);
  EXPECT_EQ(node.raft().copy_needed(), 50);
  node.receive_append(2, 2, 1, 1, {command(2)});
  EXPECT_EQ(node.raft().copy_needed(), 0);
}

TEST(RaftLog, AWriteThatEndsAfterItsEntryWasReplacedVouchesForNothing) {
  StagedNode node(Rule::kNone, voters(3));
  node.hold_disk(true);
  node.receive_append(2, 2, 1, 1, {command(2), command(2)});
  node.receive_append(3, 3, 2, 2, {command(3)});
  node.finish_one_write();
  EXPECT_EQ(node.log().stored(), 2);
  node.hold_disk(false);
  EXPECT_EQ(node.settle().back().message.append_result().last_index(), 3);
  EXPECT_EQ(node.log().read(3, 3, 1).at(0)->term, Term{3});
}

}  // namespace
}  // namespace keyleaf::simulation

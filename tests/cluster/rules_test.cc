// The safeguards around libraft, on states that real groups reach too seldom to be tested there.
#include <gtest/gtest.h>

#include <vector>

#include "server/cluster/safeguards.h"

namespace keyleaf::server::cluster {
namespace {

class RaftRules : public ::testing::Test {
 protected:
  void TearDown() override { ::raft_configuration_close(&raft.configuration); }

  // The log holds entries of these terms, all stored, after those that have been trimmed.
  void hold(const std::vector<raft_term>& terms, raft_index trimmed = 0) {
    for (const raft_term term : terms) entries.push_back({.term = term});
    entries.emplace_back();
    raft.log = {
        .entries = entries.data(), .size = entries.size(), .back = terms.size(), .offset = trimmed};
    raft.last_stored = trimmed + terms.size();
  }

  raft_index acknowledged() {
    raft_message message{.type = RAFT_IO_APPEND_ENTRIES_RESULT, .server_id = 2};
    message.append_entries_result = {.term = raft.current_term, .last_log_index = raft.last_stored};
    EXPECT_TRUE(safeguards.review_outgoing(message));
    return message.append_entries_result.last_log_index;
  }

  // A leader of term 3 sends an entry of this term for that place.
  void offer_entry(raft_index index, raft_term term) {
    raft_entry rival{.term = term};
    raft_message append{.type = RAFT_IO_APPEND_ENTRIES};
    append.append_entries = {.term = 3,
                             .prev_log_index = index - 1,
                             .prev_log_term = 2,
                             .entries = &rival,
                             .n_entries = 1};
    safeguards.review_incoming(append);
  }

  std::vector<raft_entry> entries;
  Raft raft{};
  Safeguards safeguards{raft};
};

TEST_F(RaftRules, ALeaderIsSilentUntilItHasStoredAnEntryOfItsTerm) {
  hold({1, 2, 4});
  raft.current_term = 4;
  raft_message heartbeat{.type = RAFT_IO_APPEND_ENTRIES, .server_id = 2};
  EXPECT_TRUE(safeguards.review_outgoing(heartbeat));
  raft.last_stored = 2;
  EXPECT_FALSE(safeguards.review_outgoing(heartbeat));
}

TEST_F(RaftRules, AFollowerDoesNotVouchForATailFromAnotherLeader) {
  hold({1, 1, 1, 2, 2});
  raft.commit_index = 1;
  raft.current_term = 2;
  EXPECT_EQ(acknowledged(), 5);
  raft.current_term = 3;
  EXPECT_EQ(acknowledged(), 1);

  raft_message offer{.type = RAFT_IO_INSTALL_SNAPSHOT};
  offer.install_snapshot = {.term = 3, .last_index = 4, .last_term = 3};
  safeguards.review_incoming(offer);
  EXPECT_EQ(acknowledged(), 1);
  offer.install_snapshot = {.term = 3, .last_index = 3, .last_term = 1};
  safeguards.review_incoming(offer);
  EXPECT_EQ(acknowledged(), 3);
}

TEST_F(RaftRules, AChangeOfMembersIsUndoneWithoutTheTrimmedOneBefore) {
  hold({2, 2}, 10);
  copy_configuration(Configuration({{NodeId{1}, "a"}}), raft.configuration);
  raft.configuration_index = 1;
  safeguards.note_configuration();
  ::raft_configuration_add(&raft.configuration, 2, "b", RAFT_SPARE);
  entries[1].type = RAFT_CHANGE;
  raft.configuration_uncommitted_index = 12;

  offer_entry(12, 2);
  EXPECT_EQ(raft.configuration.n, 2);
  offer_entry(12, 3);
  EXPECT_EQ(raft.configuration.n, 1);
  EXPECT_EQ(raft.configuration_uncommitted_index, 0);
}

TEST_F(RaftRules, AfterARestartAChangeIsUndoneToTheOneJustBefore) {
  hold({2, 2, 2, 2}, 10);
  for (const std::size_t place : {0U, 1U, 3U}) entries[place].type = RAFT_CHANGE;
  raft.last_applied = 10;
  raft.configuration_index = 14;
  safeguards.reopen_last_change();
  EXPECT_EQ(raft.configuration_uncommitted_index, 14);
  raft.configuration_index = raft.last_applied = 11;
  offer_entry(14, 3);
  EXPECT_EQ(raft.configuration_index, 12);
}

TEST_F(RaftRules, APendingChangeIsForgottenOnlyOnceTheSnapshotIsInstalled) {
  raft.configuration_uncommitted_index = 5;
  raft.log.snapshot.last_index = 20;
  safeguards.note_configuration();
  EXPECT_EQ(raft.configuration_uncommitted_index, 5);
  raft.last_applied = 20;
  safeguards.note_configuration();
  EXPECT_EQ(raft.configuration_uncommitted_index, 0);
}

}  // namespace
}  // namespace keyleaf::server::cluster

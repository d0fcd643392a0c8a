// What the Adapter does because libraft 0.22.1's core is not safe, or not live, without it. Each
// names the place in libraft's src/. The tests waive one at a time, to show that it is needed.
#pragma once

#include <cstdint>

namespace keyleaf::server::cluster {

enum class Rule : std::uint8_t {
  kNone,
  // No message leaves before the term and vote that it was made under are on disk.
  kStoreVoteFirst,
  // convert.c:129. A sole voter elects itself without a new term, so after a crash it could write
  // a second entry with the index and term of one that a learner has.
  kNewTermWhenAlone,
  // membership.c:16. Changing one member at a time is safe only once the leader has committed an
  // entry of its own term.
  kCommitBeforeChange,
  // replication.c:851. A change of members is noted under the index of its batch's first entry, so
  // each must begin a batch.
  kSplitAtChange,
  // membership.c:143. Undoing a change goes back to the last one known to be committed. A leader
  // sends a change only once the one before is, so the core is told that first.
  kCommitEarlierChange,
  // replication.c:605, 684. Entries below the snapshot are taken for missing, and refused or
  // appended again. They are committed, and so are skipped.
  kSkipBelowSnapshot,
  // replication.c:812. A follower's commit index can fall, so the adapter keeps its own.
  kCommitOnlyGrows,
  // recv_append_entries.c:47. The answer to a leader of an old term has an uninitialised index, and
  // could pass for an acknowledgement if that node leads again. The adapter answers instead.
  kAnswerOldLeaders,
  // progress.c:370. A delayed rejection can set a follower's next entry below those that it is
  // known to have, and from there it never moves.
  kDropStaleRejections,
  // recv_request_vote.c:116. The refusal of a pre-vote repeats the candidate's term, so the only
  // node that could win may never learn that its term is too low.
  kRefuseWithOwnTerm,
  // recv_request_vote_result.c:32. A node that is no candidate reads the wrong member of a union,
  // and may take the term of a pre-vote for a real one.
  kDropLateVotes,
  // election.c:207. A learner that has not heard of its promotion refuses to vote, though the
  // others need it to. So the core is told that it has a vote, and is never let to campaign.
  kLearnersVote,
  // recv_request_vote.c:54. A follower refuses votes until its own timer ends, and a learner for
  // ever. After an election timeout without its leader, it answers.
  kForgetSilentLeader,
  // replication.c:485. A transfer is started by any acknowledgement, and is then ignored by a node
  // that is still behind. So it is held back until the node has every entry.
  kTransferWhenCaughtUp,
};

}  // namespace keyleaf::server::cluster

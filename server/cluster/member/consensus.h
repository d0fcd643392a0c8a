// The parts of a node that exist only while it has a log that it can vouch for.
#pragma once

#include "server/cluster/apply/proposals.h"
#include "server/cluster/membership/changes.h"
#include "server/cluster/raft/adapter.h"
#include "server/cluster/raft/read_index.h"

namespace keyleaf::server::cluster {

struct Consensus {
  Consensus(const NodeContext& context, OpenWal wal, Peers& peers, ReadConfirmer::Reply reply,
            Rule waived)
      : log(context, std::move(wal)),
        raft(context, log, peers, waived),
        proposals(context, log, raft, peers),
        confirmer(context, log, raft, peers, std::move(reply)),
        changes(context, log, raft, peers) {}

  RaftLog log;
  Adapter raft;
  Proposals proposals;
  ReadConfirmer confirmer;
  Changes changes;
};

}  // namespace keyleaf::server::cluster

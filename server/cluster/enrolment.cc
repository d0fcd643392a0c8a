#include "server/cluster/enrolment.h"

#include <algorithm>

#include "server/cluster/switchboard.h"
#include "server/failure.h"

namespace keyleaf::server::cluster {
namespace {

bool turns_away(const Reports::value_type& answer) {
  return !answer.second && answer.second.error().code == ErrorCode::kFailedPrecondition;
}

}  // namespace

Enrolment choose_enrolment(NodeId self, const Members& peers, bool has_had_a_group,
                           const Reports& reports) {
  bool group_exists = has_had_a_group;
  std::size_t blank = 1;
  std::string obstacle;
  for (const auto& answer : reports) {
    const auto& [id, report] = answer;
    if (!report) {
      // Whatever is there, it may hold the group's data.
      if (turns_away(answer)) return Wait{report.error().message};
      obstacle = report.error().message;
      continue;
    }
    const Members members = members_in(*report);
    const auto leader = members.find(NodeId{report->leader()});
    // The others may not have noticed yet that this node leads no more.
    if (report->group() != 0 && leader != members.end() && leader->first != self) {
      return Join{leader->first, leader->second, report->group()};
    }
    group_exists = group_exists || !report->blank();
    if (members == peers) {
      ++blank;
    } else {
      obstacle = fmt::format("node {} was given other --peers", raw(id));
    }
  }
  if (group_exists) return Wait{"it has found no leader to admit it to the group", true};
  if (2 * blank > peers.size()) return Found{};
  return Wait{"it waits for a majority of its --peers to found the group: " + obstacle};
}

Result<> check_welcome(const Members& peers, const Reports& reports) {
  const auto refusals = static_cast<std::size_t>(std::ranges::count_if(reports, turns_away));
  if (2 * refusals <= peers.size()) return {};
  return fail(ErrorCode::kFailedPrecondition,
              "the data directory does not belong with these peers: {}",
              std::ranges::find_if(reports, turns_away)->second.error().message);
}

}  // namespace keyleaf::server::cluster

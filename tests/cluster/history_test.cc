// The checker itself, on histories made by hand.
#include "cluster/history.h"

#include <gtest/gtest.h>

namespace keyleaf::testing {
namespace {

using client::Action;
using client::Outcome;

Event::Time at(int tick) { return Event::Time(std::chrono::seconds(tick)); }

Event wrote(const std::string& value, int called, int answered,
            Outcome outcome = Outcome::kReplaced) {
  return {Action::kInsert, value, "", at(called), at(answered), client::Answer{outcome}};
}

Event saw(const std::string& value, int called, int answered) {
  return {Action::kSearch, "",           "",
          at(called),      at(answered), client::Answer{Outcome::kFound, value}};
}

const Event kFirst = wrote("a", 0, 1, Outcome::kInserted);

TEST(Checker, LetsAReadDuringAWriteSeeEitherValueButNotGoBack) {
  EXPECT_TRUE(is_linearizable({kFirst, wrote("b", 2, 9), saw("a", 3, 4), saw("b", 5, 6)}));
  EXPECT_FALSE(is_linearizable({kFirst, wrote("b", 2, 9), saw("b", 3, 4), saw("a", 5, 6)}));
}

TEST(Checker, CatchesAStaleReadAndOneFromTheFuture) {
  EXPECT_FALSE(is_linearizable({kFirst, wrote("b", 2, 3), saw("a", 4, 5)}));
  EXPECT_FALSE(is_linearizable({kFirst, saw("b", 2, 3), wrote("b", 4, 5)}));
}

TEST(Checker, CatchesAWriteThatGotItsSecondAnswer) {
  EXPECT_FALSE(is_linearizable({wrote("a", 0, 1, Outcome::kReplaced)}));
}

TEST(Checker, LetsAnUnansweredWriteTakeEffectLateOrNeverButNotTwice) {
  const Event unanswered{.action = Action::kInsert, .value = "b", .called = at(2)};
  EXPECT_TRUE(is_linearizable({kFirst, unanswered, saw("a", 3, 4)}));
  EXPECT_TRUE(is_linearizable({kFirst, unanswered, saw("a", 3, 4), saw("b", 5, 6)}));
  EXPECT_FALSE(
      is_linearizable({kFirst, unanswered, saw("b", 3, 4), wrote("c", 5, 6), saw("b", 7, 8)}));
}

}  // namespace
}  // namespace keyleaf::testing

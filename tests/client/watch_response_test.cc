// The watch's own parser against the generated one.
#include "library/watch_response.h"

#include <google/protobuf/text_format.h>
#include <gtest/gtest.h>

#include <array>
#include <random>

#include "library/wire.h"

namespace keyleaf::client {
namespace {

constexpr std::array kSampleEvents{
    "revision: 1 kind: EVENT_KIND_INSERT key { data: 'a key that is not short' } value { data: 'v' "
    "}",
    "revision: 18446744073709551615 kind: EVENT_KIND_INSERT key { data: '' } value { data: '' }",
    "revision: 300 kind: EVENT_KIND_DELETE key { integer: -9223372036854775808 }",
    "kind: EVENT_KIND_EXPIRE key { integer: 0 }",
    "kind: EVENT_KIND_INSERT key { integer: 7 } value { record { fields: [7, -1] } }",
    "kind: EVENT_KIND_INSERT key { integer: -1 } value { data: 'new' } previous { data: 'old' }",
    "kind: EVENT_KIND_DELETE_RANGE range { start { data: 'a' } end { data: 'b' } prefix: '' }",
    "revision: 9 kind: EVENT_KIND_DROP"};

v1::WatchResponse message_of(const WatchResponse& response) {
  v1::WatchResponse message;
  message.set_revision(std::to_underlying(response.revision()));
  message.set_initial(response.initial());
  for (const WatchEvent& event : response.events()) {
    v1::Event& sent = *message.add_events();
    sent.set_revision(std::to_underlying(event.revision));
    sent.set_kind(static_cast<v1::EventKind>(event.kind));
    if (event.kind <= EventKind::kExpire || event.key != Key())
      *sent.mutable_key() = wire::encode(event.key);
    if (event.value) *sent.mutable_value() = wire::encode(*event.value);
    if (event.previous) *sent.mutable_previous() = wire::encode(*event.previous);
    if (event.range.start || event.range.end || event.range.prefix)
      *sent.mutable_range() = wire::encode(event.range);
  }
  return message;
}

v1::WatchResponse random_response(std::mt19937& random) {
  v1::WatchResponse message;
  message.set_revision(random() % 3 * 1000);
  message.set_initial(random() % 2 == 0);
  for (auto events = random() % 5; events > 0; --events) {
    EXPECT_TRUE(google::protobuf::TextFormat::ParseFromString(
        kSampleEvents.at(random() % kSampleEvents.size()), message.add_events()));
  }
  return message;
}

TEST(WatchResponses, HoldWhatWasSentAndNothingOfThoseBefore) {
  std::mt19937 random(1);
  WatchResponse response;
  const std::string unknown_fields = "\x78\x01\x7A\x01x\x7Dzzzz\x79zzzzzzzz";
  for (int round = 0; round < 1000; ++round) {
    const v1::WatchResponse sent = random_response(random);
    ASSERT_TRUE(response.parse(unknown_fields + sent.SerializeAsString()));
    ASSERT_EQ(message_of(response).ShortDebugString(), sent.ShortDebugString());
  }
}

TEST(WatchResponses, AreRefusedWhenCutShortJustAsByTheGeneratedParser) {
  std::mt19937 random(2);
  WatchResponse response;
  for (int round = 0; round < 100; ++round) {
    for (std::string bytes = random_response(random).SerializeAsString(); !bytes.empty();
         bytes.pop_back()) {
      ASSERT_EQ(response.parse(bytes), v1::WatchResponse().ParseFromString(bytes));
    }
  }
}

}  // namespace
}  // namespace keyleaf::client

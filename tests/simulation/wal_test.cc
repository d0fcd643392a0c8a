// The Raft log on disk, and the frames between nodes: whatever is damaged is noticed.
#include "server/cluster/wal/wal.h"

#include <gmock/gmock.h>

#include "core/support/simulated_file_system.h"
#include "server/cluster/transport/frames.h"
#include "simulation/staged_node.h"
#include "storage/fault.h"

namespace keyleaf::simulation {
namespace {

using server::cluster::HardState;
using server::cluster::Wal;
using server::cluster::WalOutline;
using server::cluster::WalRecord;
using Disk = std::shared_ptr<testing::SimulatedFileSystem>;

// The vote, and the entries.
using Held = std::pair<HardState, std::vector<Entry>>;

Options wal_on(const Disk& disk) {
  return {.directory = "data", .checkpoint_log_bytes = 400, .file_system = disk};
}

WalRecord record_at(LogIndex index, Entry entry) {
  entry.index = index;
  return std::make_shared<const Entry>(std::move(entry));
}

Result<Held> open_and_read(const Disk& disk) {
  return capture([&] {
    if (!Wal::exists(wal_on(disk))) fail(ErrorCode::kDataLoss, "there is no log");
    WalOutline outline;
    const Wal wal(wal_on(disk), outline);
    Held held{outline.state, {}};
    for (const WalOutline::Slot& slot : outline.slots) {
      held.second.push_back(*Wal::read(wal_on(disk), outline.log_id, {&slot.place, 1}).at(0));
    }
    return held;
  });
}

// Over several segments, with a vote and a replaced entry. `written` hears of each synced batch.
void write_log(const Disk& disk, const std::function<void()>& written = [] {}) {
  Wal::create(wal_on(disk),
              std::vector{WalRecord(HardState{Term{1}}), record_at(1, change(1, voters(3)))});
  WalOutline outline;
  Wal wal(wal_on(disk), outline);
  written();
  for (const std::vector<WalRecord>& batch :
       std::vector<std::vector<WalRecord>>{{HardState{Term{2}, NodeId{2}}},
                                           {record_at(2, command(2))},
                                           {record_at(3, command(2))},
                                           {HardState{Term{3}, NodeId{3}}},
                                           {record_at(3, command(3))},
                                           {record_at(4, command(3))}}) {
    wal.append(batch);
    written();
  }
}

TEST(RaftWal, AnEntryReplacesThoseFromItsIndexOn) {
  const auto disk = std::make_shared<testing::SimulatedFileSystem>();
  write_log(disk);
  const Held held = open_and_read(disk).value();
  EXPECT_EQ(held.first, (HardState{Term{3}, NodeId{3}}));
  std::vector<Term> terms(held.second.size());
  std::ranges::transform(held.second, terms.begin(), &Entry::term);
  EXPECT_THAT(terms, ::testing::ElementsAre(Term{1}, Term{2}, Term{3}, Term{3}));
}

TEST(RaftWal, NoFlippedBitAndNoCutOrMissingFilePassesForAShorterLog) {
  const auto intact = std::make_shared<testing::SimulatedFileSystem>();
  write_log(intact);
  const Held whole = open_and_read(intact->after_kill()).value();
  ASSERT_GT(intact->files().size(), 3);
  std::size_t noticed = 0;
  const auto try_with = [&](const std::function<void(testing::SimulatedFileSystem&)>& harm) {
    const Disk disk = intact->after_kill();
    harm(*disk);
    const Result<Held> held = open_and_read(disk);
    EXPECT_TRUE(held ? *held == whole : held.error().code == ErrorCode::kDataLoss);
    noticed += held ? 0U : 1U;
  };
  for (const auto& [name, contents] : intact->files()) {
    try_with([&](auto& disk) { disk.lose(name); });
    for (std::size_t at = 0; at < contents.size(); ++at) {
      SCOPED_TRACE(name + " at " + std::to_string(at));
      std::string flipped = contents;
      flipped[at] ^= 4;
      try_with([&](auto& disk) { disk.put(name, flipped); });
      try_with([&](auto& disk) { disk.put(name, contents.substr(0, at)); });
    }
  }
  EXPECT_GT(noticed, 500);
}

TEST(RaftWal, PaddingIsNoRecordAndDoesNotStayInASegmentThatIsFull) {
  const auto disk = std::make_shared<testing::SimulatedFileSystem>();
  write_log(disk);
  Options roomy = wal_on(disk);
  roomy.checkpoint_log_bytes = 16 * limits::kKiB;
  WalOutline outline;
  Wal wal(roomy, outline);
  for (LogIndex index = 5; index <= 300; ++index)
    wal.append(std::vector{record_at(index, command(3))});
  EXPECT_TRUE(disk->files().rbegin()->second.ends_with(std::string(100, '\0')));
  EXPECT_EQ(open_and_read(disk->after_power_cut(1)).value().second.size(), 300);
}

TEST(RaftWal, APowerCutAtAnyStepLeavesTheLastSyncedBatchOrTheNext) {
  const auto disk = std::make_shared<testing::SimulatedFileSystem>();
  std::vector<Held> stages;
  std::vector<std::pair<std::size_t, Disk>> images;  // After how many stages.
  disk->set_hook([&](testing::Io /*io*/, const std::string& /*file*/) {
    for (int image = 0; image < 40 && !stages.empty(); ++image) {
      images.emplace_back(stages.size(), disk->after_power_cut(images.size()));
    }
    return testing::Verdict::kProceed;
  });
  write_log(disk, [&] { stages.push_back(open_and_read(disk->after_kill()).value()); });
  ASSERT_GT(images.size(), 500);
  for (const auto& [done, image] : images) {
    EXPECT_THAT(open_and_read(image).value(),
                ::testing::AnyOf(stages.at(done - 1), stages.at(done)));
  }
}

Result<std::vector<std::string>> proposals_in(std::string_view stream) {
  server::cluster::FrameReader reader;
  std::vector<std::string> proposals;
  for (const char byte : stream) {
    reader.room()[0] = byte;
    reader.fill(1);
    const auto message = reader.next();
    if (!message) return std::unexpected(message.error());
    if (*message) proposals.push_back((*message)->proposal());
  }
  return proposals;
}

TEST(Frames, MessagesArriveInAnyPiecesAndNoFlippedBitPasses) {
  std::string stream;
  for (const char* text : {"one", "two"}) {
    peer::Message message;
    message.set_proposal(text);
    server::cluster::append_frame(message, stream);
  }
  EXPECT_THAT(proposals_in(stream).value(), ::testing::ElementsAre("one", "two"));
  for (std::size_t bit = 0; bit < 8 * stream.size(); ++bit) {
    std::string flipped = stream;
    flipped[bit / 8] = static_cast<char>(flipped[bit / 8] ^ 1 << bit % 8);
    EXPECT_FALSE(proposals_in(flipped)) << bit;
  }
}

}  // namespace
}  // namespace keyleaf::simulation

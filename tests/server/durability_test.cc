// The real program: crashes, memory, and backups.
#include <zlib.h>

#include <array>
#include <atomic>
#include <csignal>
#include <cstdlib>
#include <filesystem>
#include <iostream>
#include <string>
#include <thread>
#include <vector>

#include "keyleaf/limits.h"
#include "server/keyleafd.h"

namespace keyleaf::testing {
namespace {

namespace fs = std::filesystem;
using ::testing::ElementsAre;

// Writes records in atomic pairs, in a key space of its own, and remembers what was answered.
class Writer {
 public:
  explicit Writer(std::int64_t number) : base_(number << 32U), pipelined_(number % 2 == 1) {}

  std::int64_t answered() const { return answered_; }

  // Returns when the server fails or `stop` is requested.
  void write(const std::string& address, const std::stop_token& stop) {
    const Stubs client(address);
    const PipelineStream stream = client.open_pipeline();
    for (int i = 0; i < 100'000 && !stop.stop_requested(); ++i) {
      const std::int64_t key = base_ + answered_;
      if (!(pipelined_ ? write_by_pipeline(stream, key) : write_by_batch(client, key))) return;
      answered_ += 2;
    }
  }

  // Expects the first `at_least` records, and after them only whole pairs without a gap.
  void verify(const Stubs& client, std::int64_t at_least) const {
    const Scanned all = client.scan(fmt::format(
        "range {{ start {{ integer: {} }} end {{ integer: {} }} }}", base_, base_ + 0xFFFF'FFFF));
    ASSERT_GE(all->entries_size(), at_least);
    ASSERT_EQ(all->entries_size() % 2, 0);
    std::int64_t key = base_;
    for (const v1::Entry& entry : all->entries()) {
      ASSERT_EQ(entry.key().integer(), key);
      ASSERT_EQ(entry.value().data(), value_for(key++, kValueBytes));
    }
  }

 private:
  static constexpr std::size_t kValueBytes = 300;

  static bool write_by_pipeline(const PipelineStream& stream, std::int64_t key) {
    v1::PipelineResponse response;
    return stream->Write(inserts(key, 2, kValueBytes)) && stream->Read(&response);
  }

  static bool write_by_batch(const Stubs& client, std::int64_t first) {
    v1::BatchRequest request;
    for (const std::int64_t key : {first, first + 1}) {
      v1::InsertRequest& insert = *request.add_operations()->mutable_insert();
      insert.mutable_key()->set_integer(key);
      insert.mutable_value()->set_data(value_for(key, kValueBytes));
    }
    return client.call(&Records::Batch, request).status.ok();
  }

  std::int64_t base_;
  bool pipelined_;
  std::atomic<std::int64_t> answered_ = 0;
};

class Durability : public Keyleafd {
 protected:
  // Returns once every writer has had this many more records answered.
  std::vector<std::jthread> start_writers(const Daemon& daemon, std::int64_t records) {
    std::vector<std::jthread> threads;
    for (Writer& writer : writers) {
      const std::int64_t goal = writer.answered() + records;
      threads.emplace_back(
          [&](const std::stop_token& stop) { writer.write(daemon.address(), stop); });
      EXPECT_TRUE(eventually([&] { return writer.answered() >= goal; }));
    }
    return threads;
  }

  // Saves a backup in `file`, and checks it against its summary.
  v1::BackupSummary back_up(const Daemon& daemon) const {
    const Stubs client(daemon.address());
    const BackupStream stream = client.open_backup();
    std::string bytes;
    v1::BackupSummary summary;
    for (v1::BackupResponse piece; stream->Read(&piece);) {
      EXPECT_EQ(summary.size_bytes(), 0) << "a summary came before the end";
      bytes += piece.data();
      summary = piece.summary();
    }
    EXPECT_EQ(to_text(stream->Finish()), "OK");
    EXPECT_EQ(summary.size_bytes(), bytes.size());
    EXPECT_EQ(summary.crc32(),
              ::crc32_z(0, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
    write_file(file, bytes);
    return summary;
  }

  std::array<Writer, 4> writers{Writer(1), Writer(2), Writer(3), Writer(4)};
  std::string file = directory / "backup";
  std::string restored = directory / "restored";
};

TEST_F(Durability, FiftyKillsUnderConcurrentClientsLoseNoAnsweredWrite) {
  constexpr int kKills = 50;
  for (int kills = 0; kills <= kKills && !HasFailure(); ++kills) {
    SCOPED_TRACE(fmt::format("after {} kills", kills));
    // Small enough that kills land in evictions and checkpoints.
    Daemon daemon = start({"--cache-size", "1MiB", "--checkpoint-log-size", "64KiB"});
    const Stubs client(daemon.address());
    for (const Writer& writer : writers) writer.verify(client, writer.answered());
    EXPECT_THAT(client.call(&Admin::Check, "all: true")->problems(), ElementsAre());
    if (kills == kKills) break;
    const auto threads = start_writers(daemon, 10 + kills % 7 * 6);
    daemon.signal(SIGKILL);
  }
}

// KEYLEAF_TEST_CACHES=100 makes the data a hundred times the cache instead of ten.
TEST_F(Durability, MemoryStaysWithinTheCachePlusAMarginUnderLoadsAndThirtyTwoScans) {
  constexpr std::size_t kCache = 16 * limits::kMiB;
  [[maybe_unused]] constexpr std::size_t kMargin = 96 * limits::kMiB;
  constexpr std::size_t kValueBytes = 1000;
  const char* caches = std::getenv("KEYLEAF_TEST_CACHES");  // NOLINT(concurrency-mt-unsafe)
  const std::size_t records = (caches ? std::stoul(caches) : 10) * kCache / kValueBytes;

  const Daemon daemon = start({"--cache-size", "16MiB"});
  const Stubs client(daemon.address());
  client.fill(static_cast<std::int64_t>(records), kValueBytes);
  std::vector<std::jthread> scanners(32);
  for (std::jthread& scanner : scanners) {
    scanner = std::jthread([&] {
      const RangeStream stream = client.open_range();
      std::size_t count = 0;
      for (v1::RangeSearchResponse next; stream->Read(&next);) count += next.count();
      EXPECT_EQ(count, records);
    });
  }
  for (std::int64_t key = 0; std::cmp_less(key, records); key += 997) {
    EXPECT_EQ(client.get(key), value_for(key, kValueBytes));
    EXPECT_EQ(to_text(client.put(key, "changed under the scans")), "OK");
  }
  scanners.clear();
  EXPECT_EQ(client.call(&Admin::Check, "all: true")->records(), records);

  const std::size_t peak = daemon.proc_status("VmHWM") * limits::kKiB;
  std::cout << "peak resident memory: " << peak / limits::kMiB << " MiB\n";
#ifndef __SANITIZE_ADDRESS__  // Its shadow memory and quarantine count as resident.
  EXPECT_LT(peak, kCache + kMargin);
#endif
}

TEST_F(Durability, ABackupTakenUnderWritesRestoresToOneMoment) {
  const Daemon source = start();
  Stubs(source.address()).fill(5, limits::kMaxValueBytes);
  Stubs(source.address()).ask(&Admin::CreateIndex, "index: 'h' options { kind: INDEX_KIND_HASH }");
  auto threads = start_writers(source, 100);
  const v1::BackupSummary summary = back_up(source);
  threads.clear();

  const std::string records = fmt::format("records: {})", summary.records());
  EXPECT_EQ(summary.indexes(), 2);
  EXPECT_THAT(run({"restore", file, "--data-dir", restored}), Exits(0, records));
  EXPECT_THAT(run({"check", "--data-dir", restored}), Exits(0, records));
  const Daemon copy(KEYLEAFD, {"--data-dir", restored});
  const Stubs client(copy.address());
  for (const Writer& writer : writers) writer.verify(client, 100);
  EXPECT_TRUE(client.get(4) == value_for(4, limits::kMaxValueBytes));
  EXPECT_EQ(client.call(&Admin::GetIndex, "index: 'h'")->info().options().kind(),
            v1::INDEX_KIND_HASH);
}

TEST_F(Durability, RestoreRefusesADirectoryInUseOrWithData) {
  Daemon daemon = start();
  back_up(daemon);
  Stubs(daemon.address()).put(1, "kept");
  EXPECT_THAT(run({"restore", file, "--data-dir", data}), Exits(3, "in use"));
  EXPECT_THAT(run({"check", "--data-dir", data}), Exits(3, "in use"));
  daemon.signal(SIGTERM);
  daemon.wait();
  EXPECT_THAT(run({"restore", file, "--data-dir", data}), Exits(3, data));
  EXPECT_EQ(Stubs(start().address()).get(1), "kept");
}

TEST_F(Durability, RestoreRefusesADamagedOrMissingFile) {
  const Daemon daemon = start();
  Stubs(daemon.address()).fill(1000, 100);
  back_up(daemon);
  const std::string whole = read_file(file);
  std::string flipped = whole;
  flipped[flipped.size() / 2] ^= 1;
  for (const std::string& damaged : {flipped, whole.substr(0, whole.size() - 1)}) {
    write_file(file, damaged);
    EXPECT_THAT(run({"restore", file, "--data-dir", restored}), Exits(1, file));
  }
  fs::remove(file);
  EXPECT_THAT(run({"restore", file, "--data-dir", restored}), Exits(2, file));
  EXPECT_THAT(run({"check", "--data-dir", restored}), Exits(2, restored));
  EXPECT_FALSE(fs::exists(restored));
}

TEST_F(Durability, ADamagedPageIsFoundByBothChecksAndNeverServed) {
  const std::string value = "a value to find in the files";
  {
    Daemon daemon = start();
    Stubs(daemon.address()).put(1, value);
    daemon.signal(SIGTERM);
    ASSERT_EQ(daemon.wait(), 0);
  }
  for (const fs::directory_entry& entry : fs::directory_iterator(data)) {
    std::string bytes = read_file(entry);
    const std::size_t position = bytes.find(value);
    if (position != std::string::npos) write_file(entry, bytes.replace(position, 1, "A"));
  }

  EXPECT_THAT(run({"check", "--data-dir", data}), Exits(1, "CHECK -> DAMAGED"));
  const Daemon daemon = start();
  const Stubs client(daemon.address());
  EXPECT_THAT(client.ask(&Records::Search, "key { integer: 1 }"), FailsWith("DATA_LOSS", "page"));
  EXPECT_THAT(client.scan().text(), FailsWith("DATA_LOSS", "page"));
  EXPECT_GT(client.call(&Admin::Check)->problems_size(), 0);
}

}  // namespace
}  // namespace keyleaf::testing

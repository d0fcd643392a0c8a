// The 99th percentile of single searches at a fixed rate, while the daemon has other work, beside
// that of the quiet daemon.
#include <thread>

#include "bench/prober.h"

namespace keyleaf::bench {
namespace {

constexpr std::chrono::milliseconds kWriterPause{10};
constexpr std::size_t kSamples = 4000;

// Repeats a spell of work until there are enough searches that ran beside it.
double p99_of(const std::function<void(Latencies&)>& spell) {
  Latencies latencies;
  for (std::size_t spells = 0; latencies.size() < kSamples; ++spells) {
    require(spells < kSamples, "the other work is over before a search can meet it");
    spell(latencies);
  }
  return p99(std::move(latencies));
}

// A checkpoint starts a log file as it begins, and removes the old one as it ends.
bool is_checkpointing(const std::filesystem::path& directory) {
  return std::ranges::count_if(std::filesystem::directory_iterator(directory),
                               [](const auto& file) {
                                 return file.path().filename().string().starts_with("log-");
                               }) > 1;
}

void run(Scoreboard& board, Scale scale) {
  const std::vector<std::int64_t> keys = shuffled_keys(scale.records, 1, KeyShape::kSparse);
  const testing::TempDirectory temp;
  // Enough to have changed nearly every page.
  const std::size_t log_bytes = scale.records * 4;
  const KeyleafServer server(temp / "data", {"--checkpoint-log-size", std::to_string(log_bytes)});
  const client::Client writer = server.connect();
  const auto checkpointing = [&] { return is_checkpointing(temp / "data"); };
  std::size_t written = 0;
  const auto write_batch = [&] {
    const Keys some = Keys(keys).subspan(written % (keys.size() - kBatchSize + 1), kBatchSize);
    written += pipe(writer, client::Action::kInsert, some);
  };
  pipe(writer, client::Action::kInsert, keys);
  Prober prober(server, keys);

  // One client repeats the call, so that few searches meet the starting of a process.
  const auto beside = [&](const std::string& method) {
    const std::size_t times = 8'000'000 / scale.records + 1;
    return p99_of([&](Latencies& latencies) {
      testing::Process other(
          {DRAIN_STREAM_PROGRAM, server.address(), method, std::to_string(times)});
      prober.search_while([&] { return !other.status(); }, latencies);
      require(other.status() == 0 && std::stoul(other.out()) > times * scale.records * kValueBytes,
              "the bytes of " + method);
    });
  };

  for (std::size_t round = 0; round < scale.rounds; ++round) {
    const double checkpoint = p99_of([&](Latencies& latencies) {
      while (!checkpointing()) write_batch();
      prober.search_while(checkpointing, latencies);
    });
    const double backup = beside("/keyleaf.v1.AdminService/Backup");
    const double scan = beside("/keyleaf.v1.IndexService/RangeSearch");
    const double batches = p99_of([&](Latencies& latencies) {
      const std::jthread writing([&](const std::stop_token& stop) {
        for (; !stop.stop_requested(); std::this_thread::sleep_for(kWriterPause)) write_batch();
      });
      prober.search_while([&] { return latencies.size() < kSamples; }, latencies);
    });
    const double quiet = p99_of([&](Latencies& latencies) {
      prober.search_while([&] { return latencies.size() < kSamples; }, latencies);
    });
    for (const auto& [work, busy] :
         {std::pair{"a checkpoint", checkpoint}, {"a backup", backup}, {"a full scan", scan}}) {
      const std::string name = std::string("p99 during ") + work + ", µs";
      board.add(name, "busy", busy);
      board.add(name, "quiet", quiet, 1.0 / 3);
    }
    const std::string name = "p99 beside write batches, µs";
    board.add(name, "busy", batches);
    board.add(name, "quiet", quiet);
  }
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_main({argv, argv + argc}, keyleaf::bench::run);
}

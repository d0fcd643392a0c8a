#include "bench/keyleaf_server.h"

namespace keyleaf::bench {
namespace {

testing::Arguments with_storage(testing::Arguments flags, const std::filesystem::path& directory) {
  flags.insert(flags.end(), {"--data-dir", directory, "--cache-size", "4GiB"});
  return flags;
}

}  // namespace

std::size_t pipe(const client::Client& client, client::Action action, Keys keys) {
  const bool inserts = action == client::Action::kInsert;
  std::size_t right = 0;
  auto answered = keys.begin();
  const auto check = [&](const client::PipelineReply& reply) {
    for (const auto& [outcome, value] : reply.answers) {
      const std::int64_t key = *answered++;
      const bool stored =
          outcome == client::Outcome::kInserted || outcome == client::Outcome::kReplaced;
      if (inserts ? stored : ValueOf::matches(key, value.value_or(""))) ++right;
    }
  };
  client::Pipeline pipeline = client.pipeline({}, check).value();
  client::PipelineBatch batch;
  in_batches(keys, [&](Keys some) {
    batch.clear();
    for (const std::int64_t key : some) batch.add(action, key, ValueOf(key).view());
    pipeline.send(batch).value();
  });
  pipeline.finish().value();
  return right;
}

KeyleafServer::KeyleafServer(const std::filesystem::path& directory, testing::Arguments flags,
                             const std::string& program)
    : Daemon(program, with_storage(std::move(flags), directory)) {}

testing::Arguments KeyleafServer::command(const testing::Arguments& words) const {
  testing::Arguments all{KEYLEAF_PROGRAM, "--server", address()};
  all.insert(all.end(), words.begin(), words.end());
  return all;
}

}  // namespace keyleaf::bench

#include "fuzz/readers.h"

#include <array>
#include <cstdlib>
#include <utility>

#include "core/support/bare_index.h"
#include "core/support/test_database.h"
#include "database/backup/backup_format.h"
#include "fuzz/input.h"
#include "index/records.h"
#include "keyleaf/backup.h"
#include "storage/checksum.h"
#include "storage/log/log.h"
#include "storage/pages/page_file.h"

namespace keyleaf::testing {
namespace {

// Whatever the readers accept must be a sound database.
bool opens_soundly(const std::shared_ptr<SimulatedFileSystem>& disk) {
  const auto db = Database::open(on(disk));
  if (db && !must((*db)->check()).problems.empty()) std::abort();
  return db.has_value();
}

void exercise(BareIndex& bare, const IndexOptions& options) {
  bare.with_context([](index::Context& context) {
    index::with_records(context, [](index::Records& records) {
      for (const bool reverse : {false, true}) {
        index::Cursor cursor{.reverse = reverse};
        records.scan(cursor, false, [](Key /*key*/, Value /*value*/) { return true; });
      }
    });
  });
  for (const Action action : {Action::kSearch, Action::kInsert, Action::kDelete}) {
    bare.run([&](Batch& batch) {
      for (std::int64_t number = 0; number < 50; ++number) {
        const std::string text = std::to_string(number);
        const Key key = options.key_type == KeyType::kInteger ? Key(number) : Key(text);
        batch.add({action, key, Value{std::string(300, 'w')}});
      }
    });
  }
}

}  // namespace

// The first byte chooses: a raw tail for the log, or pieces that each become a record.
bool fuzz_log(std::string_view input) {
  const auto disk = std::make_shared<SimulatedFileSystem>();
  must(Database::open(on(disk)));
  const storage::PageFile pages(*disk, "db/pages", OpenMode::kRead);
  const storage::LogFiles files{*disk, "db", pages.header().database_id};
  Input in(input);
  if (in.byte() == 0) {
    const std::string path = files.path(Lsn{1});
    disk->put(path, disk->files().at(path).append(in.rest()));
  } else {
    storage::Log log(files, storage::read_log(files, Lsn{0}, {}));
    while (!in.done()) {
      log.stage([&](Encoder& out) {
        for (const char c : in.piece()) out.fixed(c);
      });
      log.flush();
    }
  }
  return opens_soundly(disk);
}

// The first byte chooses an index and the second a page. Then come patches: an offset and a piece.
bool fuzz_page(std::string_view input) {
  const std::array<IndexOptions, 6> kinds{{{},
                                           {.kind = IndexKind::kHash},
                                           {.kind = IndexKind::kBTree},
                                           {.kind = IndexKind::kBTree, .lazy_delete = true},
                                           {.duplicates = true},
                                           {.storage = Storage::kHeap}}};
  Input in(input);
  const std::size_t shape = in.byte();
  IndexOptions options = kinds.at(shape / 4 % kinds.size());
  options.key_type = shape % 2 == 0 ? KeyType::kInteger : KeyType::kBytes;
  if (shape / 2 % 2 == 0) options.order = 4;
  BareIndex bare(options, 30);
  const auto id = static_cast<PageId>(in.byte() % number(bare.end_of_pages()));

  const Result<> used = capture([&] {
    bare.with_context([&](index::Context& context) {
      storage::Page page = context.pages.fetch(id);
      const std::span bytes(page.edit(), context.layout.page_bytes);
      while (!in.done()) {
        const std::size_t high = in.byte();
        const std::size_t offset = (high * 256 + in.byte()) % bytes.size();
        in.piece().copy(&bytes[offset], bytes.size() - offset);
      }
      if (!index::is_well_formed(bytes)) fail(ErrorCode::kDataLoss, "as the pool would");
    });
    bare.problems();
    exercise(bare, options);
  });
  return used.has_value();
}

// The first byte chooses: a raw file, or a type byte and a piece for each frame.
bool fuzz_backup(std::string_view input) {
  Input in(input);
  std::string file(bytes_of(database::BackupHeader{.page_bytes = limits::kMinPageBytes}));
  if (in.byte() == 0) file = in.rest();
  for (std::uint64_t chain = checksum(file); !in.done();) {
    const auto type = static_cast<database::FrameType>(in.byte());
    const std::string_view payload = in.piece();
    const database::FrameHeader header{type, static_cast<std::uint32_t>(payload.size())};
    const std::string frame = std::string(bytes_of(header)).append(payload);
    chain = checksum(frame, chain);
    file.append(frame).append(bytes_of(chain));
  }
  const auto disk = std::make_shared<SimulatedFileSystem>();
  disk->put("backups/file", file);
  return restore("backups/file", on(disk)) && opens_soundly(disk);
}

}  // namespace keyleaf::testing

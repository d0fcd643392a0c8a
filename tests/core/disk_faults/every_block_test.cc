// Damages each block of each file in turn, in each of three ways.
#include <fmt/core.h>

#include <algorithm>

#include "core/disk_faults/faulty_database.h"
#include "index/slotted_page.h"

namespace keyleaf::testing {
namespace {

using ::testing::IsEmpty;

enum class Harm : std::uint8_t { kFlippedBit, kZeros, kBadSector };

const std::map<std::string, IndexOptions>& every_kind() {
  static const std::map<std::string, IndexOptions> kKinds{
      {"bplus", {.order = 5}},
      {"btree", {.kind = IndexKind::kBTree, .order = 6}},
      {"text", {.key_type = KeyType::kBytes, .order = 6}},
      {"hash", {.kind = IndexKind::kHash, .order = 8}},
      {"colliding",
       {.kind = IndexKind::kHash, .order = 3, .hash_function = HashFunction::kLowBits}},
      {"duplicates", {.duplicates = true}},
      {"lazy", {.order = 6, .lazy_delete = true}},
      {"heap", {.storage = Storage::kHeap}},
      {"large", {}},
      {"expiring", {.key_type = KeyType::kBytes}},
      {"records", {.fields = 3, .order = 8}},
      {"documents", {}},
  };
  return kKinds;
}

Row row_for(const std::string& name, std::int32_t number, std::int32_t round) {
  const std::string value = fmt::format("<{} {} {}>", name, number, round);
  if (name == "text") return {fmt::format("key-{}", number), value};
  if (name == "expiring") return {fmt::format("{:0200}", number), value};
  if (name == "colliding") return {std::int64_t{number} << 40, value};
  if (name == "records") return {number, fields({number, number % 5, round})};
  if (name == "documents") return {number, fmt::format(R"({{"a":["{}","b{}"]}})", value, number)};
  if (name == "duplicates") return {number % 7, value + std::string(300, '.')};
  if (name == "heap") return {number, value + std::string(400, '.')};
  if (name == "large" && number % 10 == 0) return {number, value + std::string(9000, '.')};
  return {number, value};
}

// Each batch writes to all the indexes.
void write_rows(const TestDatabase& db, std::int32_t first, std::int32_t step, std::int32_t round) {
  Answers answers;
  for (std::int32_t number = first; number < 40 * round; number += step) {
    Batch batch;
    for (const auto& [name, options] : every_kind()) {
      const auto [key, value] = row_for(name, number, round);
      batch.use_index(name);
      const bool expires = name == "expiring" && number % 4 != 0;
      batch.add({Action::kInsert, view(key), Value{value}},
                expires ? Lifetime{std::chrono::hours(1)} : Lifetime{});
    }
    must(db->apply(batch, answers));
  }
}

// The most records that the block can have been needed for.
std::size_t records_in(std::string_view block, const IndexOptions& options) {
  using enum index::PageType;
  const auto header = load<index::SlottedHeader>(block.data());
  const bool is_node = header.type == kIntegerNode || header.type == kByteNode;
  if (is_node) return header.level == 0 || options.kind == IndexKind::kBTree ? header.count : 0;
  if (header.type == kOverflow) return 1;
  return header.type == kDirectory ? 0 : header.count;
}

class EveryBlock : public FaultyDatabase {
 protected:
  EveryBlock() { history_bytes = 32 * limits::kKiB; }

  void build(bool with_log) {
    std::optional<TestDatabase> db(options());
    for (const auto& [name, shape] : every_kind()) db->create(name, shape);
    db->create("secondary", {.order = 8, .on = "records", .field = 2});
    db->create("by-path",
               {.key_type = KeyType::kBytes, .on = "documents", .path = "a", .unique = true});
    db->create("loaded", {.order = 8});
    write_rows(*db, 0, 1, 1);
    load_and_log(*db, with_log);
    expected_ = db->dump();
    if (!with_log) return db.reset();
    background->tick();
    kill(db);
  }

  void damage_each_block() {
    const auto intact = disk;
    for (const auto& [file, contents] : intact->files()) {
      for (std::size_t offset = 0; offset < contents.size(); offset += kBlockBytes) {
        for (const Harm harm : {Harm::kFlippedBit, Harm::kZeros, Harm::kBadSector}) {
          SCOPED_TRACE(fmt::format("{} at {}, harm {}", file, offset, std::to_underlying(harm)));
          disk = intact->after_kill();
          const std::string block = contents.substr(offset, kBlockBytes);
          inflict(harm, file, offset, block.size());
          ASSERT_NO_FATAL_FAILURE(expect_contained(file == kPagesFile ? block : ""));
        }
      }
    }
    EXPECT_EQ(harmed_.size(), expected_.size() - 2)
        << "each but the secondary ones can lose records";
  }

 private:
  // Half of a bulk load is in the checkpoint.
  static void load_and_log(const TestDatabase& db, bool with_log) {
    BulkLoad load = must(db->bulk_load("loaded"));
    for (std::int64_t half = 0; half < 2; ++half) {
      Batch sorted;
      for (std::int64_t key = 20 * half; key < 20 * half + 20; ++key) {
        sorted.add({Action::kInsert, Key(key), Value{"loaded"}});
      }
      must(load.add(sorted));
      if (half == 0) must(db->checkpoint());
    }
    must(load.commit());
    if (!with_log) return;
    write_rows(db, 1, 3, 2);
    for (const char* name : {"bplus", "btree", "lazy", "heap", "large", "records"}) {
      must(db->delete_range(name, {Key(8), Key(19)}));
    }
    db.erase("hash", 8, 19);
  }

  void inflict(Harm harm, const std::string& file, std::size_t offset, std::size_t size) {
    switch (harm) {
      case Harm::kFlippedBit: return flip(file, offset + (9 + offset / kBlockBytes * 37) % size);
      case Harm::kZeros:
        return disk->overwrite(file, disk->files().at(file).replace(offset, size, size, '\0'));
      case Harm::kBadSector: return disk->spoil_sector(file, offset);
    }
  }

  void expect_contained(const std::string& page) {
    std::optional<TestDatabase> opened;
    ASSERT_NO_THROW(opened.emplace(options())) << status_of(Database::open(options()));
    const TestDatabase& db = *opened;
    Dump saved;
    std::vector<std::string> harmed;
    for (const auto& [name, rows] : expected_) {
      const Index index = db.index(name);
      if (index.options().on) continue;
      const auto& [left, losses] = save(index);
      expect_sequence_within(left, rows);
      ASSERT_EQ(losses.records == 0, left.size() == rows.size() && !has_lost(db, name)) << name;
      ASSERT_LE(rows.size() - left.size(), page.empty() ? 0 : records_in(page, index.options()))
          << name;
      if (left.size() < rows.size()) harmed_.insert(name);
      if (!losses.problems.empty()) harmed.push_back(name);
      saved[name] = left;
    }
    ASSERT_LE(harmed.size(), 1);
    for (const auto& [name, rows] : saved) {
      if (!harmed.empty() && name == harmed.front()) continue;
      ASSERT_EQ(read_all(db.index(name)), rows);
      // A base can be written only with its secondary index, which may be the damaged one.
      if (name != "records" && name != "documents")
        db.put(name, rows.front().first, rows.front().second);
    }
    expect_a_way_out(db, harmed.empty() ? "" : harmed.front(), saved);
  }

  static bool has_lost(const TestDatabase& db, const std::string& name) {
    std::string value;
    return status_of(
               db.index(name).search(
                   db.index(name).options().key_type == KeyType::kBytes ? Key("") : Key(0), value))
        .contains("quarantined");
  }

  // In the same order, and with nothing made up.
  static void expect_sequence_within(const Rows& some, const Rows& all) {
    auto next = all.begin();
    for (const Row& row : some) {
      next = std::find(next, all.end(), row);
      ASSERT_NE(next, all.end()) << row.second.substr(0, 40);
      ++next;
    }
  }

  // By turns, a drop and a repair.
  void expect_a_way_out(const TestDatabase& db, const std::string& harmed, const Dump& saved) {
    if (!harmed.empty() && ++trials_ % 2 == 0) {
      if (harmed == "records") must(db->drop_index("secondary"));
      if (harmed == "documents") must(db->drop_index("by-path"));
      must(db->drop_index(harmed));
    } else {
      must(db->repair());
      if (!harmed.empty()) {
        ASSERT_EQ(read_all(db.index(harmed)), saved.at(harmed));
      }
    }
    ASSERT_THAT(db.problems(), IsEmpty());
    must(db->checkpoint());
    ASSERT_EQ(db->storage_stats().damaged_pages + db->storage_stats().quarantined_indexes, 0);
  }

  Dump expected_;
  std::set<std::string> harmed_;
  std::size_t trials_ = 0;
};

TEST_F(EveryBlock, CostsAtMostItsRecordsAfterACleanStop) {
  build(false);
  damage_each_block();
}

TEST_F(EveryBlock, CostsAtMostItsRecordsWithALogToReplay) {
  build(true);
  damage_each_block();
}

}  // namespace
}  // namespace keyleaf::testing

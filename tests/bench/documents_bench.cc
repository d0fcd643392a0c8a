// Documents with an index on one member, beside SQLite. Both run in this process, hold everything
// in their caches, and sync each commit.
#include <fmt/format.h>
#include <sqlite3.h>

#include "bench/contenders.h"
#include "support/temp_directory.h"

namespace keyleaf::bench {
namespace {

constexpr std::size_t kDocumentCacheBytes = 1024 * limits::kMiB;

// Made in advance, so that neither contender is timed making them.
struct Customers {
  explicit Customers(std::size_t count) {
    for (const std::int64_t number : shuffled_keys(count, 1)) {
      emails.push_back(fmt::format("user{}@example.com", number));
      documents.push_back(fmt::format(
          R"({{"id":{},"name":"Customer {}","email":"{}","address":{{"city":"City {}"}},"age":{}}})",
          documents.size(), number, emails.back(), number % 1000, number % 80));
      ids.push_back(std::ssize(ids));
    }
  }

  std::string_view email(std::int64_t id) const { return emails[static_cast<std::size_t>(id)]; }
  std::string_view document(std::int64_t id) const {
    return documents[static_cast<std::size_t>(id)];
  }

  std::vector<std::int64_t> ids;
  std::vector<std::string> emails;
  std::vector<std::string> documents;
};

class KeyleafDocuments {
 public:
  static constexpr const char* kName = "Keyleaf";

  KeyleafDocuments(const std::filesystem::path& directory, const Customers& customers)
      : db_(Database::open({.directory = directory, .cache_bytes = kDocumentCacheBytes}).value()),
        customers_(customers) {
    db_->create_index(kDefaultIndex, {}).value();
  }

  void create_index() {
    const IndexOptions options{
        .key_type = KeyType::kBytes, .on = std::string(kDefaultIndex), .path = "email"};
    by_email_.emplace(db_->index(db_->create_index("by_email", options).value().name).value());
  }

  void insert(Keys ids) {
    batch_.clear();
    for (const std::int64_t id : ids) {
      batch_.add({Action::kInsert, Key(id), Value{customers_.document(id)}});
    }
    db_->apply(batch_, answers_).value();
  }

  std::size_t look_up(Keys ids) {
    std::string value;
    return static_cast<std::size_t>(std::ranges::count_if(ids, [&](std::int64_t id) {
      return by_email_->search(Key(customers_.email(id)), value).value() &&
             value == customers_.document(id);
    }));
  }

 private:
  std::unique_ptr<Database> db_;
  const Customers& customers_;
  std::optional<Index> by_email_;
  Batch batch_;
  Answers answers_;
};

class SqliteDocuments {
 public:
  static constexpr const char* kName = "SQLite";

  SqliteDocuments(const std::filesystem::path& file, const Customers& customers)
      : customers_(customers) {
    sqlite3* opened = nullptr;
    sqlite3_open_v2(file.c_str(), &opened,
                    SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX, nullptr);
    db_.reset(opened);
    execute(fmt::format(
        "PRAGMA locking_mode = EXCLUSIVE; PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"
        "PRAGMA cache_size = -{}; PRAGMA temp_store = MEMORY; PRAGMA wal_autocheckpoint = 16384;"
        "CREATE TABLE customers (id INTEGER PRIMARY KEY, document TEXT)",
        kDocumentCacheBytes / limits::kKiB));
  }

  void create_index() { execute("CREATE INDEX by_email ON customers (document ->> '$.email')"); }

  void insert(Keys ids) {
    const Statement insert = prepare("INSERT INTO customers VALUES (?, ?)");
    execute("BEGIN");
    for (const std::int64_t id : ids) {
      sqlite3_bind_int64(insert.get(), 1, id);
      bind(insert, 2, customers_.document(id));
      check(sqlite3_step(insert.get()) == SQLITE_DONE);
      sqlite3_reset(insert.get());
    }
    execute("COMMIT");
  }

  std::size_t look_up(Keys ids) {
    const Statement select =
        prepare("SELECT document FROM customers WHERE document ->> '$.email' = ?");
    execute("BEGIN");
    const auto right = std::ranges::count_if(ids, [&](std::int64_t id) {
      sqlite3_reset(select.get());
      bind(select, 1, customers_.email(id));
      check(sqlite3_step(select.get()) == SQLITE_ROW);
      const auto* const bytes = static_cast<const char*>(sqlite3_column_blob(select.get(), 0));
      const auto size = static_cast<std::size_t>(sqlite3_column_bytes(select.get(), 0));
      return std::string_view(bytes, size) == customers_.document(id);
    });
    require(sqlite3_stmt_status(select.get(), SQLITE_STMTSTATUS_FULLSCAN_STEP, 0) == 0,
            "SQLite's use of its index");
    execute("COMMIT");
    return static_cast<std::size_t>(right);
  }

 private:
  using Statement = std::unique_ptr<sqlite3_stmt, decltype(&sqlite3_finalize)>;

  void check(bool succeeded) const {
    if (!succeeded) require(false, sqlite3_errmsg(db_.get()));
  }
  void execute(const std::string& sql) const {
    check(sqlite3_exec(db_.get(), sql.c_str(), nullptr, nullptr, nullptr) == SQLITE_OK);
  }
  Statement prepare(const char* sql) const {
    sqlite3_stmt* prepared = nullptr;
    check(sqlite3_prepare_v2(db_.get(), sql, -1, &prepared, nullptr) == SQLITE_OK);
    return {prepared, &sqlite3_finalize};
  }
  static void bind(const Statement& statement, int position, std::string_view text) {
    sqlite3_bind_text(statement.get(), position, text.data(), static_cast<int>(text.size()),
                      SQLITE_STATIC);
  }

  std::unique_ptr<sqlite3, decltype(&sqlite3_close)> db_{nullptr, &sqlite3_close};
  const Customers& customers_;
};

template <typename Store>
void measure(Scoreboard& board, const Customers& customers, std::optional<double> target) {
  const testing::TempDirectory temp;
  const double each = 1e9 / static_cast<double>(customers.ids.size());
  const auto load_into = [&](Store& store) {
    return each *
           seconds_of([&] { in_batches(customers.ids, [&](Keys ids) { store.insert(ids); }); });
  };
  {
    Store store(temp / "first", customers);
    const double loading = load_into(store);
    const double indexing = each * seconds_of([&] { store.create_index(); });
    board.add("loading and then indexing, ns", Store::kName, loading + indexing, target);
    board.add("the indexing alone, ns", Store::kName, indexing);
    board.add("look-up by the member, ns", Store::kName,
              nanoseconds_each(shuffled_keys(customers.ids.size(), 2),
                               [&](Keys ids) { return store.look_up(ids); }),
              target);
  }
  Store store(temp / "second", customers);
  store.create_index();
  board.add("loading with the index in place, ns", Store::kName, load_into(store), target);
  const Keys some = Keys(customers.ids).last(customers.ids.size() / 100);
  require(store.look_up(some) == some.size(), "the look-ups");
}

void run(Scoreboard& board, std::size_t records) {
  const Customers customers(records);
  measure<KeyleafDocuments>(board, customers, std::nullopt);
  measure<SqliteDocuments>(board, customers, 2);
}

}  // namespace
}  // namespace keyleaf::bench

int main(int argc, char** argv) {
  return keyleaf::bench::run_rounds({argv, argv + argc}, keyleaf::bench::run);
}

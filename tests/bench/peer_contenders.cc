#include <absl/container/btree_map.h>
#include <lmdb.h>

#include <stdexcept>

#include "bench/contenders.h"

namespace keyleaf::bench {
namespace {

class Lmdb final : public Contender {
 public:
  explicit Lmdb(const std::filesystem::path& directory) {
    check(mdb_env_create(&env_));
    check(mdb_env_set_mapsize(env_, std::size_t{8} << 30U));
    check(mdb_env_open(env_, directory.c_str(), MDB_NOSYNC | MDB_NOMETASYNC | MDB_WRITEMAP, 0600));
    in_transaction(0,
                   [&](MDB_txn* txn) { check(mdb_dbi_open(txn, nullptr, MDB_INTEGERKEY, &db_)); });
  }
  Lmdb(const Lmdb&) = delete;
  Lmdb& operator=(const Lmdb&) = delete;
  ~Lmdb() override { mdb_env_close(env_); }

  std::size_t insert(Keys keys) override {
    return count(0, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t number) {
      std::array bytes = ValueOf(number).array();
      MDB_val value{bytes.size(), bytes.data()};
      return mdb_put(txn, db_, &key, &value, 0) == 0;
    });
  }

  std::size_t erase(Keys keys) override {
    return count(0, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t /*number*/) {
      return mdb_del(txn, db_, &key, nullptr) == 0;
    });
  }

  std::size_t search_together(Keys keys) override { return search(keys); }

  std::size_t search(Keys keys) override {
    return count(MDB_RDONLY, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t number) {
      MDB_val value{};
      return mdb_get(txn, db_, &key, &value) == 0 && ValueOf(number).is(view(value));
    });
  }

  std::size_t scan(Keys starts) override {
    std::size_t right = 0;
    in_transaction(MDB_RDONLY, [&](MDB_txn* txn) {
      MDB_cursor* cursor = nullptr;
      check(mdb_cursor_open(txn, db_, &cursor));
      for (std::int64_t number : starts) {
        MDB_val key{sizeof number, &number};
        MDB_val value{};
        for (std::size_t row = 0; row < kScanRows; ++row) {
          if (mdb_cursor_get(cursor, &key, &value, row == 0 ? MDB_SET_RANGE : MDB_NEXT) != 0) break;
          std::memcpy(&number, key.mv_data, sizeof number);
          if (ValueOf(number).is(view(value))) ++right;
        }
      }
      mdb_cursor_close(cursor);
    });
    return right;
  }

 private:
  static void check(int status) {
    if (status != 0) throw std::runtime_error(mdb_strerror(status));
  }

  static std::string_view view(const MDB_val& value) {
    return {static_cast<const char*>(value.mv_data), value.mv_size};
  }

  template <typename Work>
  void in_transaction(unsigned flags, Work work) {
    MDB_txn* txn = nullptr;
    check(mdb_txn_begin(env_, nullptr, flags, &txn));
    work(txn);
    check(mdb_txn_commit(txn));
  }

  template <typename Step>
  std::size_t count(unsigned flags, Keys keys, Step step) {
    std::size_t right = 0;
    in_transaction(flags, [&](MDB_txn* txn) {
      for (std::int64_t number : keys) {
        if (step(txn, MDB_val{sizeof number, &number}, number)) ++right;
      }
    });
    return right;
  }

  MDB_env* env_ = nullptr;
  MDB_dbi db_ = 0;
};

class AbslBtree final : public Contender {
 public:
  std::size_t insert(Keys keys) override {
    const std::size_t before = map_.size();
    for (const std::int64_t key : keys) map_.insert_or_assign(key, ValueOf(key));
    return map_.size() - before;
  }

  std::size_t erase(Keys keys) override {
    std::size_t erased = 0;
    for (const std::int64_t key : keys) erased += map_.erase(key);
    return erased;
  }

  std::size_t search_together(Keys keys) override { return search(keys); }

  std::size_t search(Keys keys) override {
    std::size_t right = 0;
    for (const std::int64_t key : keys) {
      const auto found = map_.find(key);
      if (found != map_.end() && ValueOf(key).is(found->second.view())) ++right;
    }
    return right;
  }

  std::size_t scan(Keys starts) override {
    std::size_t right = 0;
    for (const std::int64_t start : starts) {
      auto row = map_.lower_bound(start);
      for (std::size_t rows = 0; rows < kScanRows && row != map_.end(); ++rows, ++row) {
        if (ValueOf(row->first).is(row->second.view())) ++right;
      }
    }
    return right;
  }

 private:
  absl::btree_map<std::int64_t, ValueOf> map_;
};

}  // namespace

std::unique_ptr<Contender> make_lmdb(const std::filesystem::path& directory) {
  return std::make_unique<Lmdb>(directory);
}

std::unique_ptr<Contender> make_absl_btree() { return std::make_unique<AbslBtree>(); }

}  // namespace keyleaf::bench

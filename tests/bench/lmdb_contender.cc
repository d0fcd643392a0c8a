#include <lmdb.h>

#include "bench/contenders.h"

namespace keyleaf::bench {
namespace {

class Lmdb final : public Contender {
 public:
  Lmdb(const std::filesystem::path& directory, KeyShape shape) : text_(shape == KeyShape::kText) {
    check(mdb_env_create(&env_));
    check(mdb_env_set_mapsize(env_, 2 * kAmpleCacheBytes));
    check(mdb_env_open(env_, directory.c_str(),
                       MDB_NOSYNC | MDB_NOMETASYNC | MDB_WRITEMAP | MDB_NOMEMINIT, 0600));
    in_transaction(0, [&](MDB_txn* txn) {
      check(mdb_dbi_open(txn, nullptr, text_ ? 0 : MDB_INTEGERKEY, &db_));
    });
  }
  Lmdb(const Lmdb&) = delete;
  Lmdb& operator=(const Lmdb&) = delete;
  ~Lmdb() override { mdb_env_close(env_); }

  std::size_t insert(Keys keys) override {
    return count(0, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t number) {
      const ValueOf bytes(number);
      MDB_val value = val(bytes.view());
      return mdb_put(txn, db_, &key, &value, 0) == 0;
    });
  }

  std::size_t erase(Keys keys) override {
    return count(0, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t /*number*/) {
      return mdb_del(txn, db_, &key, nullptr) == 0;
    });
  }

  std::size_t search(Keys keys) override {
    return count(MDB_RDONLY, keys, [&](MDB_txn* txn, MDB_val key, std::int64_t number) {
      MDB_val value{};
      return mdb_get(txn, db_, &key, &value) == 0 && ValueOf::matches(number, view(value));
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
          if (ValueOf::matches(number, view(value))) ++right;
        }
      }
      mdb_cursor_close(cursor);
    });
    return right;
  }

  void settle() override { check(mdb_env_sync(env_, 1)); }

 private:
  static void check(int status) {
    if (status != 0) throw std::runtime_error(mdb_strerror(status));
  }

  static MDB_val val(std::string_view bytes) {
    return {bytes.size(), const_cast<char*>(bytes.data())};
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

  template <typename Each>
  std::size_t count(unsigned flags, Keys keys, Each each) {
    std::size_t right = 0;
    in_transaction(flags, [&](MDB_txn* txn) {
      for (std::int64_t number : keys) {
        const bool done = text_ ? each(txn, val(TextOf(number).view()), number)
                                : each(txn, MDB_val{sizeof number, &number}, number);
        if (done) ++right;
      }
    });
    return right;
  }

  bool text_;
  MDB_env* env_ = nullptr;
  MDB_dbi db_ = 0;
};

}  // namespace

std::unique_ptr<Contender> make_lmdb(const std::filesystem::path& directory, KeyShape shape) {
  return std::make_unique<Lmdb>(directory, shape);
}

}  // namespace keyleaf::bench

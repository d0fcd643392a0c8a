#include <db.h>

#include "bench/contenders.h"

namespace keyleaf::bench {
namespace {

class BerkeleyHash final : public Contender {
 public:
  explicit BerkeleyHash(std::size_t records) {
    constexpr std::uint32_t kPageBytes = 4096;
    // The manual's rule for how many records a bucket should hold.
    constexpr std::uint32_t kFill = (kPageBytes - 32) / (sizeof(std::int64_t) + kValueBytes + 8);
    const std::size_t cache_bytes = 256 * records + limits::kMiB;
    check(db_create(&db_, nullptr, 0));
    check(db_->set_pagesize(db_, kPageBytes));
    check(db_->set_h_ffactor(db_, kFill));
    check(db_->set_h_nelem(db_, static_cast<std::uint32_t>(records)));
    check(db_->set_cachesize(db_, static_cast<std::uint32_t>(cache_bytes >> 30U),
                             static_cast<std::uint32_t>(cache_bytes % (1U << 30U)), 1));
    check(db_->open(db_, nullptr, nullptr, nullptr, DB_HASH, DB_CREATE, 0));
  }
  BerkeleyHash(const BerkeleyHash&) = delete;
  BerkeleyHash& operator=(const BerkeleyHash&) = delete;
  ~BerkeleyHash() override { db_->close(db_, DB_NOSYNC); }

  std::size_t insert(Keys keys) override {
    std::size_t right = 0;
    for (std::int64_t number : keys) {
      const ValueOf bytes(number);
      DBT key{.data = &number, .size = sizeof number};
      DBT value{.data = const_cast<char*>(bytes.view().data()), .size = kValueBytes};
      if (db_->put(db_, nullptr, &key, &value, 0) == 0) ++right;
    }
    return right;
  }

  std::size_t search(Keys keys) override {
    std::size_t right = 0;
    std::array<char, kValueBytes> bytes{};
    for (std::int64_t number : keys) {
      DBT key{.data = &number, .size = sizeof number};
      DBT value{.data = bytes.data(), .ulen = kValueBytes, .flags = DB_DBT_USERMEM};
      const bool found = db_->get(db_, nullptr, &key, &value, 0) == 0;
      if (found && ValueOf::matches(number, {bytes.data(), value.size})) ++right;
    }
    return right;
  }

 private:
  static void check(int status) {
    if (status != 0) throw std::runtime_error(db_strerror(status));
  }

  DB* db_ = nullptr;
};

}  // namespace

std::unique_ptr<Contender> make_berkeley_hash(std::size_t records) {
  return std::make_unique<BerkeleyHash>(records);
}

}  // namespace keyleaf::bench

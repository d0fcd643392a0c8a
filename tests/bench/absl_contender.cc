#include <absl/container/btree_map.h>

#include "bench/contenders.h"

namespace keyleaf::bench {
namespace {

class AbslBtree final : public Contender {
 public:
  std::size_t insert(Keys keys) override {
    const std::size_t before = map_.size();
    for (const std::int64_t key : keys) map_.insert_or_assign(key, ValueOf(key));
    return map_.size() - before;
  }

  std::size_t search(Keys keys) override {
    std::size_t right = 0;
    for (const std::int64_t key : keys) {
      const auto found = map_.find(key);
      if (found != map_.end() && ValueOf::matches(key, found->second.view())) ++right;
    }
    return right;
  }

 private:
  absl::btree_map<std::int64_t, ValueOf> map_;
};

}  // namespace

std::unique_ptr<Contender> make_absl_btree() { return std::make_unique<AbslBtree>(); }

}  // namespace keyleaf::bench

#include "ycsb/steps.h"

namespace keyleaf::ycsb {

Steps::Steps(const Setting& setting, std::uint64_t connection)
    : setting_(setting),
      connection_(connection),
      zipfian_(setting.loaded),
      random_(setting.seed * setting.connections + connection),
      known_(setting.loaded) {}

Step Steps::next(const Mix& mix) {
  const Verb verb = random_() % 100 < mix.other_percent ? mix.other : mix.usual;
  if (verb == Verb::kInsert) return {verb, known_record(known_++)};
  const auto rows =
      static_cast<std::uint32_t>(verb == Verb::kScan ? 1 + random_() % kLongestScan : 0);
  return {verb, pick(mix), rows};
}

RecordNumber Steps::pick(const Mix& mix) {
  if (setting_.distribution == Distribution::kUniform) return known_record(random_() % known_);
  const std::uint64_t rank = zipfian_.rank(static_cast<double>(random_() >> 11U) * 0x1p-53);
  return known_record(mix.favours_latest ? known_ - 1 - rank : rank);
}

RecordNumber Steps::known_record(std::uint64_t position) const {
  if (position < setting_.loaded) return RecordNumber{position};
  return RecordNumber{setting_.loaded + (position - setting_.loaded) * setting_.connections +
                      connection_};
}

}  // namespace keyleaf::ycsb

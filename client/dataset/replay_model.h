#pragma once

#include <cstdint>
#include <deque>
#include <optional>
#include <span>
#include <string>
#include <unordered_map>

#include "dataset/siogen_reader.h"
#include "keyleaf/client/pipeline.h"

namespace keyleaf::dataset {

// A dictionary that predicts the server's answers. It keeps a digest in place of each record.
class ReplayModel {
 public:
  // Adds a record that the index holds before the replay.
  Result<> preload(std::span<const std::int32_t> fields);
  // Applies a row that is about to be sent, and notes the answer that it should get.
  Result<> expect(const SiogenRow& row);
  // Compares with the oldest answer noted. Describes the difference, if there is one.
  std::optional<std::string> compare(const client::AnswerView& answer);

 private:
  using Digest = std::size_t;

  struct Prediction {
    std::int64_t key = 0;
    client::Outcome outcome = client::Outcome::kNotFound;
    Digest record = 0;
  };

  std::unordered_map<std::int64_t, Digest> records_;
  std::deque<Prediction> predictions_;
};

}  // namespace keyleaf::dataset

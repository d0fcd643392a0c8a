// The fast path for bulk work: ordered batches on one index, several of them in flight.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "keyleaf/client/error.h"
#include "keyleaf/client/record.h"

namespace keyleaf::client {

using KeyView = std::variant<std::int64_t, std::string_view>;

// A record's fields as the bytes that a pipeline carries. The view borrows from `fields`.
std::string_view record_bytes(std::span<const std::int32_t> fields);

// Operations that take effect together and in order, though an unmet condition stops only its own.
// A cleared batch keeps its memory, so filling it again allocates nothing.
class PipelineBatch {
 public:
  // Copies what the action needs of `value` and `expected`; see Operation. For kIncrement, `value`
  // is the step as decimal text, or empty for 1.
  void add(Action action, KeyView key, std::string_view value = {}, std::string_view expected = {});
  void add_increment(KeyView key, std::int64_t by = 1);
  // Of every key that the batch stores or names in a kSetLifetime. clear() makes it permanent.
  void set_lifetime(const Lifetime& lifetime) { lifetime_ = lifetime; }
  void clear();

  // At most limits::kMaxBatchOperations.
  std::size_t size() const { return actions_.size(); }
  bool empty() const { return actions_.empty(); }
  // Of byte keys and values. At most limits::kMaxPipelineBatchBytes.
  std::size_t bytes() const { return byte_keys_.data.size() + values_.data.size(); }

 private:
  friend class Pipeline;

  struct Column {
    void add(std::string_view bytes);
    void clear();

    std::vector<std::uint32_t> sizes;
    std::string data;
  };

  std::vector<Action> actions_;
  std::vector<std::int64_t> integer_keys_;
  Column byte_keys_;
  Column values_;
  Lifetime lifetime_;
};

// Like Answer, but its value is borrowed.
struct AnswerView {
  Outcome outcome = Outcome::kUnknown;
  std::optional<std::string_view> value;
};

// What became of one batch. It is valid only while the handler runs.
struct PipelineReply {
  std::span<const AnswerView> answers;  // One for each operation.
  std::chrono::nanoseconds latency{};   // Since the batch was sent.
  Revision revision = Revision::kNone;
  // In a secondary index: for each answer that has a value, in order, its key in the base.
  std::span<const KeyView> base_keys;
};

using ReplyHandler = std::function<void(const PipelineReply&)>;

struct PipelineOptions {
  std::size_t window = 8;           // Batches in flight, from 1 to limits::kMaxPipelineWindow.
  bool outcomes_only = false;       // Leaves the values out of the answers.
  bool values_are_records = false;  // Needed only to give the default index that shape.
};

// Made by Client::pipeline, and used by one thread at a time. The handler is called once for each
// batch, in the order sent, from inside the calls below. The first batch to fail ends the
// pipeline, and none after it takes effect. Destruction before finish() cancels it.
class Pipeline {
 public:
  Pipeline(Pipeline&& other) noexcept;
  Pipeline& operator=(Pipeline&& other) noexcept;
  ~Pipeline();

  // Waits for room in the window. The batch may be reused as soon as this returns.
  Result<> send(const PipelineBatch& batch);
  // Waits for the replies to the batches sent so far.
  Result<> flush();
  // Waits for the remaining replies, and ends the pipeline.
  Result<> finish();

 private:
  friend class Client;
  class Stream;

  explicit Pipeline(std::unique_ptr<Stream> stream);

  std::unique_ptr<Stream> stream_;
};

}  // namespace keyleaf::client

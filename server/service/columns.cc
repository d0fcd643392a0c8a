#include "server/service/columns.h"

#include <cstdint>
#include <numeric>
#include <optional>
#include <string_view>

#include "server/failure.h"
#include "server/service/convert.h"

namespace keyleaf::server {
namespace {

std::optional<Action> decode_action(int action) {
  switch (action) {
    case v1::ACTION_SEARCH: return Action::kSearch;
    case v1::ACTION_INSERT: return Action::kInsert;
    case v1::ACTION_INSERT_IF_ABSENT: return Action::kInsertIfAbsent;
    case v1::ACTION_COMPARE_AND_SWAP: return Action::kCompareAndSwap;
    case v1::ACTION_DELETE: return Action::kDelete;
    case v1::ACTION_DELETE_IF_EQUAL: return Action::kDeleteIfEqual;
    case v1::ACTION_INCREMENT: return Action::kIncrement;
    case v1::ACTION_SET_LIFETIME: return Action::kSetLifetime;
    default: return std::nullopt;
  }
}

// Takes the strings of a checked column in turn.
class ColumnReader {
 public:
  explicit ColumnReader(const v1::Column& column)
      : size_(column.sizes().begin()), rest_(column.data()) {}

  std::string_view next() {
    const std::string_view bytes = rest_.substr(0, *size_++);
    rest_.remove_prefix(bytes.size());
    return bytes;
  }

 private:
  google::protobuf::RepeatedField<std::uint32_t>::const_iterator size_;
  std::string_view rest_;
};

Result<> check_sizes(const v1::Column& column, std::string_view field) {
  const auto total = std::accumulate(column.sizes().begin(), column.sizes().end(), std::uint64_t{});
  if (total == column.data().size()) return {};
  return invalid("{0}.sizes add up to {1}, but {0}.data has {2} bytes", field, total,
                 column.data().size());
}

// There must be a key for each of `count` things, which an error calls `what`.
template <typename Request>
Result<> check_keys(const Request& request, int count, std::string_view what) {
  if (auto checked = check_operation_count(count); !checked) return checked;
  const int integers = request.integer_keys_size();
  const int strings = request.byte_keys().sizes_size();
  if (integers > 0 && strings > 0) return invalid("both integer_keys and byte_keys are set");
  if (integers + strings != count) {
    return invalid("there are {} {} but {} keys", count, what, integers + strings);
  }
  return check_sizes(request.byte_keys(), "byte_keys");
}

Result<> check_actions_and_values(const v1::PipelineRequest& request) {
  int needed = 0;
  for (int i = 0; i < request.actions_size(); ++i) {
    const int number = request.actions(i);
    const std::optional<Action> action = decode_action(number);
    if (!action) return invalid("actions[{}] is {}, which is not an action", i, number);
    needed += (takes_value(*action) ? 1 : 0) + (takes_expected(*action) ? 1 : 0);
  }
  const int given = request.values().sizes_size();
  if (needed != given) return invalid("the actions take {} values but there are {}", needed, given);
  return check_sizes(request.values(), "values");
}

}  // namespace

Result<> unpack(const v1::PipelineRequest& request, Batch& batch) {
  if (auto checked = check_keys(request, request.actions_size(), "actions"); !checked)
    return checked;
  if (auto checked = check_actions_and_values(request); !checked) return checked;

  const Result<Lifetime> lifetime = decode(request.lifetime());
  if (!lifetime) return failure_of(lifetime);

  batch.clear();
  batch.use_index(index_name(request.index()));
  batch.set_outcomes_only(request.outcomes_only());
  const bool integers = request.integer_keys_size() > 0;
  const bool records = request.values_are_records();
  ColumnReader keys(request.byte_keys());
  ColumnReader values(request.values());
  for (int i = 0; i < request.actions_size(); ++i) {
    const Action action = *decode_action(request.actions(i));
    batch.add({action,
               integers ? Key(request.integer_keys(i)) : Key(keys.next()),
               {takes_value(action) ? values.next() : "", records},
               {takes_expected(action) ? values.next() : "", records}},
              *lifetime);
  }
  return {};
}

Result<> unpack(const v1::BulkLoadRequest& request, Batch& batch) {
  const int count = request.values().sizes_size();
  if (auto checked = check_keys(request, count, "values"); !checked) return checked;
  if (auto checked = check_sizes(request.values(), "values"); !checked) return checked;

  batch.clear();
  const bool integers = request.integer_keys_size() > 0;
  ColumnReader keys(request.byte_keys());
  ColumnReader values(request.values());
  for (int i = 0; i < count; ++i) {
    const Key key = integers ? Key(request.integer_keys(i)) : Key(keys.next());
    batch.add({Action::kInsert, key, Value{values.next()}});
  }
  return {};
}

void pack(const Answers& answers, v1::PipelineResponse& response) {
  // Field by field, because Clear() would free the column.
  response.clear_outcomes();
  response.clear_omitted();
  response.clear_base_keys();
  response.set_revision(encode(answers.revision()));
  if (response.has_values()) response.mutable_values()->Clear();
  for (std::size_t i = 0; i < answers.size(); ++i) {
    const Answer answer = answers[i];
    response.add_outcomes(encode(answer.outcome));
    if (answer.value) {
      response.mutable_values()->add_sizes(static_cast<std::uint32_t>(answer.value->bytes.size()));
    }
    if (answer.base_key) pack_key(*answer.base_key, *response.mutable_base_keys());
    if (answer.value_omitted) response.add_omitted(static_cast<std::uint32_t>(i));
  }
  if (response.values().sizes().empty()) {
    response.clear_values();
  } else {
    response.mutable_values()->mutable_data()->assign(answers.values());
  }
}

}  // namespace keyleaf::server

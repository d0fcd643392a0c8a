#include "keyleaf/client/bulk_loader.h"

#include <string>
#include <utility>

#include "connection.h"
#include "keyleaf/limits.h"
#include "wire.h"

namespace keyleaf::client {
namespace {

// A request goes out once it is full, so it can pass the mark by one record.
static_assert(limits::kBulkLoadRequestBytes + limits::kMaxKeyBytes + limits::kMaxValueBytes <=
              limits::kMaxPipelineBatchBytes);

void append(v1::Column& column, std::string_view bytes) {
  column.add_sizes(static_cast<std::uint32_t>(bytes.size()));
  column.mutable_data()->append(bytes);
}

Result<> check_sizes(KeyView key, std::string_view value) {
  const auto* bytes = std::get_if<std::string_view>(&key);
  if (value.size() <= limits::kMaxValueBytes && (!bytes || bytes->size() <= limits::kMaxKeyBytes)) {
    return {};
  }
  return fail(ErrorCode::kInvalidArgument,
              "a record is too large: a key holds at most " + std::to_string(limits::kMaxKeyBytes) +
                  " bytes, and a value " + std::to_string(limits::kMaxValueBytes));
}

}  // namespace

class BulkLoader::Stream {
 public:
  Stream(std::shared_ptr<const Connection> connection, const std::stop_token& stop,
         std::string_view index, const BulkLoadOptions& options)
      : connection_(std::move(connection)),
        call_(*connection_, stop, connection_->deadline_for(Work::kGrowsWithData)),
        writer_(call_.endpoint().stub<Records>().BulkLoad(call_.context(), &response_)) {
    request_.set_index(std::string(index));
    if (options.fill_factor) request_.set_fill_factor(*options.fill_factor);
  }

  Stream(const Stream&) = delete;
  Stream& operator=(const Stream&) = delete;

  ~Stream() {
    if (!ended_) cancel();
  }

  Result<> add(KeyView key, std::string_view value) {
    if (ended_) return std::unexpected(*ended_);
    if (Result<> fits = check_sizes(key, value); !fits) {
      cancel();
      return end_with(fits.error());
    }
    if (const auto* integer = std::get_if<std::int64_t>(&key)) {
      request_.add_integer_keys(*integer);
    } else {
      append(*request_.mutable_byte_keys(), std::get<std::string_view>(key));
    }
    append(*request_.mutable_values(), value);
    return request_is_full() ? send() : Result<>();
  }

  Result<std::uint64_t> commit(Revision* revision) {
    if (ended_) return std::unexpected(*ended_);
    request_.set_commit(true);
    writer_->WriteLast(request_, {});
    if (Result<> done = call_.result_of(writer_->Finish()); !done) return end_with(done.error());
    ended_ = {ErrorCode::kFailedPrecondition, "the bulk load is already committed"};
    if (revision != nullptr) *revision = Revision{response_.revision()};
    return response_.records();
  }

 private:
  bool request_is_full() const {
    const std::size_t bytes = request_.byte_keys().data().size() + request_.values().data().size();
    return bytes >= limits::kBulkLoadRequestBytes ||
           std::cmp_equal(request_.values().sizes_size(), limits::kMaxBatchOperations);
  }

  Result<> send() {
    if (!writer_->Write(request_)) {
      const Result<> status = call_.result_of(writer_->Finish());
      if (!status) return end_with(status.error());
      return end_with({ErrorCode::kInternal, "the server ended the bulk load before its commit"});
    }
    // Emptied in place, the columns keep their memory.
    request_.clear_integer_keys();
    if (request_.has_byte_keys()) request_.mutable_byte_keys()->Clear();
    request_.mutable_values()->Clear();
    return {};
  }

  void cancel() {
    call_.context()->TryCancel();
    writer_->Finish();
  }

  std::unexpected<Error> end_with(const Error& error) {
    ended_ = error;
    return std::unexpected(error);
  }

  std::shared_ptr<const Connection> connection_;
  Call call_;
  v1::BulkLoadRequest request_;
  v1::BulkLoadResponse response_;
  std::unique_ptr<grpc::ClientWriter<v1::BulkLoadRequest>> writer_;
  std::optional<Error> ended_;  // Once the call is over, the answer to any further use.
};

BulkLoader::BulkLoader(std::unique_ptr<Stream> stream) : stream_(std::move(stream)) {}
BulkLoader::BulkLoader(BulkLoader&& other) noexcept = default;
BulkLoader& BulkLoader::operator=(BulkLoader&& other) noexcept = default;
BulkLoader::~BulkLoader() = default;

Result<> BulkLoader::add(KeyView key, std::string_view value) { return stream_->add(key, value); }
Result<std::uint64_t> BulkLoader::commit(Revision* revision) { return stream_->commit(revision); }

Result<BulkLoader> Client::bulk_load(std::string_view index, const BulkLoadOptions& options) const {
  if (auto named = wire::check_index_name(index); !named) return std::unexpected(named.error());
  return BulkLoader(std::make_unique<BulkLoader::Stream>(connection_, stop_, index, options));
}

}  // namespace keyleaf::client

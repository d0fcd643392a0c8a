#include "keyleaf/client/client.h"

#include <utility>

#include "connection.h"

namespace keyleaf::client {

Client::Client(ClientOptions options)
    : connection_(std::make_shared<Connection>(std::move(options))) {}

Client Client::with_stop_token(std::stop_token token) const {
  Client copy = *this;
  copy.stop_ = std::move(token);
  return copy;
}

Client Client::with_own_connection() const {
  return Client(connection_->options()).with_stop_token(stop_);
}

bool Client::fails_over() const { return connection_->fails_over(); }

}  // namespace keyleaf::client

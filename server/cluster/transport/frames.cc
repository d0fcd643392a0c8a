#include "server/cluster/transport/frames.h"

#include <algorithm>
#include <cstring>
#include <utility>

#include "keyleaf/limits.h"
#include "storage/checksum.h"

namespace keyleaf::server::cluster {
namespace {

constexpr std::size_t kLeastRoom = 64 * limits::kKiB;

struct FrameHeader {
  std::uint32_t size;
  std::uint32_t complement;
  std::uint64_t checksum;
};

std::unexpected<Error> damaged_frame() {
  return std::unexpected(Error{ErrorCode::kDataLoss, "a message was damaged on its way"});
}

}  // namespace

void append_frame(const peer::Message& message, std::string& stream) {
  const std::size_t start = stream.size();
  stream.resize(start + sizeof(FrameHeader));
  message.AppendToString(&stream);
  const std::string_view body = std::string_view(stream).substr(start + sizeof(FrameHeader));
  const auto size = static_cast<std::uint32_t>(body.size());
  const FrameHeader header{size, ~size, checksum(body)};
  std::memcpy(stream.data() + start, &header, sizeof header);
}

std::span<char> FrameReader::room() {
  if (begin_ > 0) std::memmove(buffer_.data(), buffer_.data() + begin_, end_ - begin_);
  end_ -= std::exchange(begin_, 0);
  buffer_.resize(std::max({buffer_.size(), wanted_, end_ + kLeastRoom}));
  return std::span(buffer_).subspan(end_);
}

Result<std::optional<peer::Message>> FrameReader::next() {
  FrameHeader header{};
  if (end_ - begin_ < sizeof header) return std::nullopt;
  std::memcpy(&header, buffer_.data() + begin_, sizeof header);
  if (header.size != ~header.complement || header.size > limits::kMaxPeerMessageBytes) {
    return damaged_frame();
  }
  wanted_ = sizeof header + header.size;
  if (end_ - begin_ < wanted_) return std::nullopt;
  const std::string_view body(buffer_.data() + begin_ + sizeof header, header.size);
  begin_ += std::exchange(wanted_, 0);
  peer::Message message;
  if (checksum(body) != header.checksum ||
      !message.ParseFromArray(body.data(), static_cast<int>(body.size()))) {
    return damaged_frame();
  }
  return message;
}

}  // namespace keyleaf::server::cluster

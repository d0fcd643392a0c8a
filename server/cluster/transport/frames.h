// Messages in a stream of bytes:
//
//   | size u32 | the size's complement u32 | checksum u64 | a peer::Message | ...
#pragma once

#include <optional>
#include <span>
#include <string>

#include "keyleaf/error.h"
#include "keyleaf/peer/messages.pb.h"

namespace keyleaf::server::cluster {

void append_frame(const peer::Message& message, std::string& stream);

class FrameReader {
 public:
  // Room for the next bytes of the stream, of which fill() then says how much was used.
  std::span<char> room();
  void fill(std::size_t bytes) { end_ += bytes; }

  // Nothing until a whole frame is there. After an error the stream must be closed.
  Result<std::optional<peer::Message>> next();

 private:
  std::string buffer_;
  std::size_t begin_ = 0;
  std::size_t end_ = 0;
  std::size_t wanted_ = 0;  // The size of the frame at begin_, once it is known.
};

}  // namespace keyleaf::server::cluster

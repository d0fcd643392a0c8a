// drain_stream ADDRESS METHOD TIMES calls a streaming method with an empty request, and prints how
// many bytes came. It decodes nothing, and so takes next to no processor from the daemon, like a
// client on another machine.
#include <fmt/core.h>
#include <grpcpp/generic/generic_stub.h>

#include "bench/in_flight.h"

namespace {

std::size_t drain(grpc::GenericStub& stub, const std::string& method) {
  grpc::ClientContext context;
  grpc::CompletionQueue queue;
  const auto succeeded = [&queue] {
    void* tag = nullptr;
    bool ok = false;
    return queue.Next(&tag, &ok) && ok;
  };
  const auto call = stub.PrepareCall(&context, method, &queue);
  call->StartCall(&queue);
  succeeded();
  const grpc::Slice nothing;
  grpc::ByteBuffer message(&nothing, 1);
  call->WriteLast(message, {}, &queue);
  std::size_t bytes = 0;
  for (; succeeded(); call->Read(&message, &queue)) bytes += message.Length();
  grpc::Status status;
  call->Finish(&status, &queue);
  return succeeded() && status.ok() ? bytes : 0;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc != 4) return 2;
  grpc::GenericStub stub(keyleaf::bench::open_channel(argv[1]));
  std::size_t bytes = 0;
  for (int left = std::stoi(argv[3]); left > 0; --left) bytes += drain(stub, argv[2]);
  fmt::print("{}\n", bytes);
} catch (const std::exception&) {
  return 2;
}

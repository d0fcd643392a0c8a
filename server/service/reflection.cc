// The standard reflection service. gRPC's own is a plugin whose calls would go around Admission.
#include <google/protobuf/descriptor.h>
#include <google/protobuf/descriptor.pb.h>
#include <grpc/status.h>

#include <algorithm>
#include <string>
#include <vector>

#include "grpc/reflection/v1/reflection.pb.h"
#include "server/service/handlers.h"
#include "server/service/reply_room.h"

namespace keyleaf::server {
namespace {

using google::protobuf::DescriptorPool;
using google::protobuf::FileDescriptor;
using Request = grpc::reflection::v1::ServerReflectionRequest;
using Response = grpc::reflection::v1::ServerReflectionResponse;

void report(grpc_status_code code, const char* message, Response& response) {
  response.mutable_error_response()->set_error_code(code);
  response.mutable_error_response()->set_error_message(message);
}

// The file, then all that it imports.
void describe(const FileDescriptor* file, Response& response) {
  if (file == nullptr) {
    report(GRPC_STATUS_NOT_FOUND, "there is no such file or symbol", response);
    return;
  }
  std::vector<const FileDescriptor*> files{file};
  for (std::size_t next = 0; next < files.size(); ++next) {
    google::protobuf::FileDescriptorProto description;
    files[next]->CopyTo(&description);
    files[next]->CopyJsonNameTo(&description);
    response.mutable_file_descriptor_response()->add_file_descriptor_proto(
        description.SerializeAsString());
    for (int i = 0; i < files[next]->dependency_count(); ++i) {
      const FileDescriptor* imported = files[next]->dependency(i);
      if (std::ranges::find(files, imported) == files.end()) files.push_back(imported);
    }
  }
}

Response answer(const Backend& backend, const Request& request) {
  const DescriptorPool& pool = *DescriptorPool::generated_pool();
  Response response;
  response.set_valid_host(request.host());
  *response.mutable_original_request() = request;
  if (request.has_list_services()) {
    for (const std::string& name : backend.services) {
      response.mutable_list_services_response()->add_service()->set_name(name);
    }
  } else if (request.has_file_by_filename()) {
    describe(pool.FindFileByName(request.file_by_filename()), response);
  } else if (request.has_file_containing_symbol()) {
    describe(pool.FindFileContainingSymbol(request.file_containing_symbol()), response);
  } else if (request.has_all_extension_numbers_of_type()) {
    response.mutable_all_extension_numbers_response()->set_base_type_name(
        request.all_extension_numbers_of_type());
  } else if (request.has_file_containing_extension()) {
    report(GRPC_STATUS_NOT_FOUND, "no message has extensions", response);
  } else {
    report(GRPC_STATUS_INVALID_ARGUMENT, "the request asks for nothing", response);
  }
  return response;
}

Result<> stage_answer(Context context) {
  Request request;
  if (auto parsed = context.call.parse(request); !parsed) return parsed;
  // The response repeats it.
  if (request.ByteSizeLong() > limits::kMaxReflectionRequestBytes) {
    return invalid("a reflection request may have at most {} bytes",
                   limits::kMaxReflectionRequestBytes);
  }
  return stage_if_room(context, answer(context.backend, request));
}

}  // namespace

Task<> reflect(Context context) {
  while (true) {
    const bool received = co_await context.call.receive();
    if (!received) co_return {};
    if (auto staged = stage_answer(context); !staged) co_return staged;
    const bool sent = co_await context.call.send();
    if (!sent) co_return cancelled();
  }
}

}  // namespace keyleaf::server

#include <google/protobuf/descriptor.pb.h>

#include <string>
#include <vector>

#include "grpc/reflection/v1/reflection.pb.h"
#include "server/keyleafd.h"

namespace keyleaf::testing {
namespace {

class Reflection : public Keyleafd {
 protected:
  using Question = grpc::reflection::v1::ServerReflectionRequest;
  using Answer = grpc::reflection::v1::ServerReflectionResponse;

  Answer ask(const std::string& service, const std::string& question) const {
    const std::string path = "/" + service + "/ServerReflectionInfo";
    grpc::ClientContext context;
    const std::unique_ptr<grpc::ClientReaderWriter<Question, Answer>> stream(
        grpc::internal::ClientReaderWriterFactory<Question, Answer>::Create(
            client.channel.get(), {path.c_str(), grpc::internal::RpcMethod::BIDI_STREAMING},
            &context));
    stream->WriteLast(from_text<Question>(question), {});
    Answer answer;
    stream->Read(&answer);
    EXPECT_EQ(to_text(stream->Finish()), "OK");
    return answer;
  }

  Daemon daemon = start();
  Stubs client{daemon.address()};
};

TEST_F(Reflection, BothVersionsListAndDescribeEveryService) {
  const std::vector<std::string> versions{"grpc.reflection.v1.ServerReflection",
                                          "grpc.reflection.v1alpha.ServerReflection"};
  for (const std::string& version : versions) {
    const Answer listed = ask(version, "list_services: ''");
    std::vector<std::string> described;
    for (const auto& service : listed.list_services_response().service()) {
      const Answer answer = ask(version, "file_containing_symbol: '" + service.name() + "'");
      ASSERT_GT(answer.file_descriptor_response().file_descriptor_proto_size(), 0);
      google::protobuf::FileDescriptorProto file;
      ASSERT_TRUE(file.ParseFromString(answer.file_descriptor_response().file_descriptor_proto(0)));
      described.push_back(file.package() + '.' + file.service(0).name());
    }
    EXPECT_THAT(described, ::testing::IsSupersetOf(versions));
    EXPECT_THAT(described, ::testing::Contains("keyleaf.v1.IndexService"));
  }
}

}  // namespace
}  // namespace keyleaf::testing

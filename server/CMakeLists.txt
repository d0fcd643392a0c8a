find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(Protobuf REQUIRED)
find_package(ZLIB REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
find_library(GRPC_REFLECTION grpc++_reflection REQUIRED)

# The messages of the standard health service.
set(health ${CMAKE_CURRENT_BINARY_DIR}/grpc/health/v1/health)
add_custom_command(
  OUTPUT ${health}.pb.cc ${health}.pb.h
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}/proto --cpp_out=.
          grpc/health/v1/health.proto
  DEPENDS proto/grpc/health/v1/health.proto)
add_custom_target(keyleaf_health_sources DEPENDS ${health}.pb.cc ${health}.pb.h)
add_dependencies(keyleaf_proto_sources keyleaf_health_sources)
add_library(keyleaf_health_proto STATIC ${health}.pb.cc)
add_dependencies(keyleaf_health_proto keyleaf_health_sources)
target_include_directories(keyleaf_health_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(keyleaf_health_proto PUBLIC protobuf::libprotobuf)

# Everything but the command line, so that tests can run a server in process.
add_library(keyleaf_server STATIC
  net/address.cc
  net/listener.cc
  net/socket_file.cc
  printable.cc
  rpc/admission.cc
  rpc/grpc_call.cc
  rpc/queue.cc
  rpc/transport.cc
  server.cc
  service/admin.cc
  service/bulk_load.cc
  service/columns.cc
  service/convert.cc
  service/health.cc
  service/pipeline.cc
  service/ranges.cc
  service/records.cc
  service/routes.cc
  service/search.cc
  service/snapshot_table.cc
  service/structure.cc
  service/workers.cc)
add_library(keyleaf::server ALIAS keyleaf_server)
target_include_directories(keyleaf_server PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(keyleaf_server SYSTEM PUBLIC ${ASIO_INCLUDE_DIR})
target_compile_definitions(keyleaf_server PUBLIC KEYLEAF_VERSION="${PROJECT_VERSION}")
target_link_libraries(keyleaf_server
  PUBLIC keyleaf::core keyleaf::proto keyleaf_health_proto fmt::fmt spdlog::spdlog Threads::Threads
  PRIVATE ${GRPC_REFLECTION} ZLIB::ZLIB)
keyleaf_warnings(keyleaf_server)

add_executable(keyleafd
  program/command_line.cc program/commands.cc program/logging.cc program/main.cc)
target_link_libraries(keyleafd PRIVATE keyleaf::server CLI11::CLI11)
keyleaf_warnings(keyleafd)

find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(Protobuf REQUIRED)
find_package(ZLIB REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(MONITORING REQUIRED IMPORTED_TARGET prometheus-cpp-core cpp-httplib)
pkg_check_modules(TOML REQUIRED IMPORTED_TARGET tomlplusplus)

# The messages of the standard health and reflection services.
set(generated)
foreach(name grpc/health/v1/health grpc/reflection/v1alpha/reflection)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_custom_command(
    OUTPUT ${stem}.pb.cc ${stem}.pb.h
    COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR}/proto --cpp_out=. ${name}.proto
    DEPENDS proto/${name}.proto)
  list(APPEND generated ${stem}.pb.cc ${stem}.pb.h)
endforeach()
add_custom_target(keyleaf_standard_sources DEPENDS ${generated})
add_dependencies(keyleaf_proto_sources keyleaf_standard_sources)
add_library(keyleaf_standard_proto STATIC ${generated})
add_dependencies(keyleaf_standard_proto keyleaf_standard_sources)
target_include_directories(keyleaf_standard_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
target_link_libraries(keyleaf_standard_proto PUBLIC protobuf::libprotobuf)

# Everything but the command line, so that tests can run a server in process.
add_library(keyleaf_server STATIC
  monitoring/call_monitor.cc
  monitoring/http.cc
  monitoring/metrics.cc
  net/address.cc
  net/listener.cc
  net/socket_file.cc
  printable.cc
  rpc/admission.cc
  rpc/grpc_call.cc
  rpc/queue.cc
  rpc/tls.cc
  rpc/transport.cc
  security/certificates.cc
  security/keyring.cc
  security/tokens.cc
  server.cc
  service/admin.cc
  service/bulk_load.cc
  service/columns.cc
  service/convert.cc
  service/health.cc
  service/pipeline.cc
  service/ranges.cc
  service/records.cc
  service/reflection.cc
  service/reply_room.cc
  service/routes.cc
  service/search.cc
  service/snapshot_table.cc
  service/structure.cc
  service/workers.cc
  small_file.cc)
add_library(keyleaf::server ALIAS keyleaf_server)
target_include_directories(keyleaf_server PUBLIC ${PROJECT_SOURCE_DIR})
target_include_directories(keyleaf_server SYSTEM PUBLIC ${ASIO_INCLUDE_DIR})
target_compile_definitions(keyleaf_server PUBLIC KEYLEAF_VERSION="${PROJECT_VERSION}")
target_link_libraries(keyleaf_server
  PUBLIC keyleaf::core keyleaf::proto keyleaf_standard_proto fmt::fmt spdlog::spdlog
         Threads::Threads
  PRIVATE absl::strings absl::time OpenSSL::SSL PkgConfig::MONITORING ZLIB::ZLIB)
keyleaf_warnings(keyleaf_server)

add_executable(keyleafd
  program/command_line.cc program/commands.cc program/configuration.cc program/logging.cc
  program/main.cc program/settings.cc)
target_link_libraries(keyleafd PRIVATE keyleaf::server absl::strings absl::synchronization CLI11::CLI11 PkgConfig::TOML)
keyleaf_warnings(keyleafd)

find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(ZLIB REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(MONITORING REQUIRED IMPORTED_TARGET prometheus-cpp-core cpp-httplib)
# Exactly this version: cluster/safeguards.h rests on what it does.
pkg_check_modules(RAFT REQUIRED IMPORTED_TARGET raft=0.15.0 libuv)
pkg_check_modules(TOML REQUIRED IMPORTED_TARGET tomlplusplus)

# The messages of the standard health and reflection services, and those between nodes.
keyleaf_protos(keyleaf_server_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR}/proto
  MESSAGES grpc/health/v1/health grpc/reflection/v1alpha/reflection keyleaf/peer/peer)
target_link_libraries(keyleaf_server_proto PUBLIC keyleaf::proto)

# Everything but the command line, so that tests can run a server in process.
add_library(keyleaf_server STATIC
  cluster/consensus.cc
  cluster/copying.cc
  cluster/enrolment.cc
  cluster/errands.cc
  cluster/identity.cc
  cluster/libraft.cc
  cluster/link.cc
  cluster/loop.cc
  cluster/members.cc
  cluster/membership.cc
  cluster/node.cc
  cluster/peer_tls.cc
  cluster/raft_instance.cc
  cluster/raft_transport.cc
  cluster/safeguards.cc
  cluster/socket.cc
  cluster/state_machine.cc
  cluster/steward.cc
  cluster/switchboard.cc
  cluster/trimmer.cc
  cluster/wire.cc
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
  security/openssl.cc
  security/tokens.cc
  server.cc
  service/admin.cc
  service/bulk_load.cc
  service/cluster.cc
  service/columns.cc
  service/context.cc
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
  PUBLIC keyleaf::core keyleaf::proto keyleaf_server_proto fmt::fmt spdlog::spdlog
         PkgConfig::RAFT Threads::Threads
  PRIVATE absl::strings absl::time OpenSSL::SSL PkgConfig::MONITORING ZLIB::ZLIB)
keyleaf_warnings(keyleaf_server)

add_executable(keyleafd
  program/command_line.cc program/commands.cc program/configuration.cc program/logging.cc
  program/main.cc program/serving.cc program/settings.cc)
target_link_libraries(keyleafd PRIVATE keyleaf::server absl::strings absl::synchronization CLI11::CLI11 PkgConfig::TOML)
keyleaf_warnings(keyleafd)

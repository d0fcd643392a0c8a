find_package(CLI11 REQUIRED)
find_package(spdlog REQUIRED)
find_package(ZLIB REQUIRED)
find_path(ASIO_INCLUDE_DIR asio.hpp REQUIRED)
find_package(OpenSSL REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(MONITORING REQUIRED IMPORTED_TARGET prometheus-cpp-core cpp-httplib)
pkg_check_modules(TOML REQUIRED IMPORTED_TARGET tomlplusplus)

# Exactly this version: cluster/raft/rules.h rests on what it does. It is looked for every time.
unset(RAFT_FOUND CACHE)
if(KEYLEAF_CLUSTER)
  pkg_check_modules(RAFT QUIET IMPORTED_TARGET GLOBAL raft=0.22.1)
endif()
if(NOT RAFT_FOUND)
  message(NOTICE "Building without libraft 0.22.1: keyleafd will be a complete single server, "
                 "and will refuse --node-id.")
endif()

# The messages of the standard health and reflection services.
keyleaf_protos(keyleaf_server_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR}/proto
  MESSAGES grpc/health/v1/health grpc/reflection/v1/reflection grpc/reflection/v1alpha/reflection)
target_link_libraries(keyleaf_server_proto PUBLIC keyleaf::proto)

if(RAFT_FOUND)
  keyleaf_protos(keyleaf_peer_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR}/proto
    MESSAGES keyleaf/peer/messages)
  target_link_libraries(keyleaf_peer_proto PUBLIC protobuf::libprotobuf)
  keyleaf_protos(keyleaf_calls_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR}/proto
    MESSAGES keyleaf/peer/calls)
  target_link_libraries(keyleaf_calls_proto PUBLIC keyleaf_peer_proto keyleaf::proto)
endif()

# Everything but the command line, so that tests can run a server in process.
add_library(keyleaf_server STATIC
  cluster/members.cc
  monitoring/call_monitor.cc
  monitoring/http.cc
  monitoring/metrics.cc
  net/address.cc
  net/listener.cc
  net/resolver.cc
  net/socket_file.cc
  printable.cc
  rpc/admission.cc
  rpc/corks.cc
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
  service/reading.cc
  service/leases.cc
  service/records.cc
  service/transact.cc
  service/watch.cc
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
  PUBLIC keyleaf::core keyleaf::proto keyleaf_server_proto fmt::fmt spdlog::spdlog Threads::Threads
  PRIVATE absl::strings absl::time OpenSSL::SSL PkgConfig::MONITORING ZLIB::ZLIB)
keyleaf_warnings(keyleaf_server)

add_subdirectory(cluster)

# On its own, so that tests can give it made-up files.
add_library(keyleaf_cgroup STATIC program/cgroup.cc)
target_include_directories(keyleaf_cgroup PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(keyleaf_cgroup PRIVATE absl::strings)
keyleaf_warnings(keyleaf_cgroup)

# The program, less the choice of whether it can be a node.
add_library(keyleaf_program OBJECT
  program/backup_input.cc
  program/command_line.cc
  program/commands.cc
  program/configuration.cc
  program/home_directory.cc
  program/logging.cc
  program/main.cc
  program/ownership.cc
  program/service_manager.cc
  program/serving.cc
  program/settings.cc
  program/sizing.cc)
target_link_libraries(keyleaf_program PUBLIC
  keyleaf::server keyleaf_cgroup keyleaf_cluster_storage absl::strings absl::synchronization
  CLI11::CLI11 PkgConfig::TOML ZLIB::ZLIB)
keyleaf_warnings(keyleaf_program)

add_executable(keyleafd)
target_link_libraries(keyleafd PRIVATE
  keyleaf_program $<IF:$<BOOL:${RAFT_FOUND}>,keyleaf_node,keyleaf_no_node>)

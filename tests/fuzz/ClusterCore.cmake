# The fuzz preset builds neither the server nor gRPC. This stands in for the server's library
# keyleaf_cluster, with only the files that the fuzzers reach.

pkg_check_modules(RAFT QUIET IMPORTED_TARGET raft=0.22.1)
if(NOT RAFT_FOUND)
  return()
endif()
find_package(absl REQUIRED)
include(${PROJECT_SOURCE_DIR}/cmake/Protobuf.cmake)

keyleaf_protos(keyleaf_peer_proto ROOT ${PROJECT_SOURCE_DIR}/server/proto
  MESSAGES keyleaf/peer/messages)
target_link_libraries(keyleaf_peer_proto PUBLIC protobuf::libprotobuf)

set(sources
  directory/format_1_log.cc
  directory/migration.cc
  raft/adapter.cc
  raft/core.cc
  raft/validation.cc
  transport/frames.cc
  wal/files.cc
  wal/head_file.cc
  wal/raft_log.cc
  wal/records.cc
  wal/wal.cc)
list(TRANSFORM sources PREPEND ${PROJECT_SOURCE_DIR}/server/cluster/)
add_library(keyleaf_cluster STATIC ${sources})
target_include_directories(keyleaf_cluster PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(keyleaf_cluster
  PUBLIC keyleaf_core_internals keyleaf_peer_proto PRIVATE absl::strings PkgConfig::RAFT)

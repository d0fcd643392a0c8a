# A node's directory. It needs no libraft, so that every build knows one and can regroup it.
add_library(keyleaf_cluster_storage STATIC
  directory/format_1_log.cc
  directory/identity.cc
  directory/migration.cc
  directory/node_directory.cc
  directory/opening.cc
  directory/regroup.cc
  wal/files.cc
  wal/head_file.cc
  wal/raft_log.cc
  wal/records.cc
  wal/wal.cc)
target_include_directories(keyleaf_cluster_storage PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(keyleaf_cluster_storage
  PUBLIC keyleaf::core fmt::fmt PRIVATE keyleaf_core_internals absl::strings)
keyleaf_warnings(keyleaf_cluster_storage)

add_library(keyleaf_no_node STATIC EXCLUDE_FROM_ALL without_libraft.cc)
target_link_libraries(keyleaf_no_node PUBLIC keyleaf::server)
keyleaf_warnings(keyleaf_no_node)

if(NOT RAFT_FOUND)
  return()
endif()

# All that a node decides. It has no thread or socket, so the simulation links it as it is.
add_library(keyleaf_cluster STATIC
  apply/applier.cc
  apply/database_slot.cc
  apply/digests.cc
  apply/proposals.cc
  member/healing.cc
  member/member.cc
  member/status.cc
  membership/changes.cc
  membership/enrolment.cc
  membership/peers.cc
  raft/adapter.cc
  raft/core.cc
  raft/read_index.cc
  raft/validation.cc
  snapshot/copier.cc
  snapshot/trimmer.cc
  transport/frames.cc)
target_link_libraries(keyleaf_cluster
  PUBLIC keyleaf_cluster_storage keyleaf_peer_proto PRIVATE keyleaf_core_internals PkgConfig::RAFT)
keyleaf_warnings(keyleaf_cluster)

# Its threads and sockets.
add_library(keyleaf_node STATIC
  node.cc
  runtime/task_group.cc
  runtime/thread_executor.cc
  transport/link.cc
  transport/peer_calls.cc
  transport/peer_tls.cc
  transport/socket.cc
  transport/tcp_transport.cc)
target_link_libraries(keyleaf_node
  PUBLIC keyleaf::server keyleaf_cluster keyleaf_calls_proto PRIVATE OpenSSL::SSL)
keyleaf_warnings(keyleaf_node)

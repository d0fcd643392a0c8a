add_library(keyleaf_client STATIC
  admin_calls.cc attempts.cc bulk_loader.cc client.cc cluster_calls.cc connection.cc kept_lease.cc
  lease_calls.cc lock.cc pipeline.cc pipeline_batch.cc range_batch.cc range_calls.cc read_set.cc
  record_calls.cc transaction.cc transaction_state.cc watch.cc watch_position.cc
  watch_response.cc wire_admin.cc wire_leases.cc wire_records.cc wire_transactions.cc write_set.cc)
add_library(keyleaf::client ALIAS keyleaf_client)
target_include_directories(keyleaf_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(keyleaf_client PUBLIC keyleaf::limits PRIVATE keyleaf::proto ZLIB::ZLIB)
keyleaf_warnings(keyleaf_client)

keyleaf_export(client TARGETS keyleaf_client HEADERS include/keyleaf)

add_library(keyleaf_client STATIC
  attempts.cc bulk_loader.cc client.cc connection.cc pipeline.cc pipeline_batch.cc range_batch.cc
  wire.cc)
add_library(keyleaf::client ALIAS keyleaf_client)
target_include_directories(keyleaf_client PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/include>)
target_link_libraries(keyleaf_client PUBLIC keyleaf::limits PRIVATE keyleaf::proto ZLIB::ZLIB)
keyleaf_warnings(keyleaf_client)

keyleaf_export(client TARGETS keyleaf_client HEADERS include/keyleaf)

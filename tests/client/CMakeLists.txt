find_package(ZLIB REQUIRED)

keyleaf_test(dataset_test
  SOURCES document_test.cc entry_test.cc header_test.cc reader_property_test.cc reader_test.cc
          writer_test.cc
  LIBRARIES keyleaf::dataset keyleaf_fuzz_table keyleaf_test_support rapidcheck ZLIB::ZLIB)
target_compile_definitions(dataset_test PRIVATE
  KEYLEAF_CORPUS="${PROJECT_SOURCE_DIR}/tests/fuzz/corpus")

keyleaf_test(client_test
  SOURCES client_test.cc faulty_server_test.cc lease_test.cc lifetime_test.cc
          scripted_server_test.cc secondary_test.cc transaction_test.cc watch_test.cc
  LIBRARIES keyleaf::client keyleaf::proto keyleaf_test_support)
target_compile_definitions(client_test PRIVATE
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>")
add_dependencies(client_test keyleaf keyleafd)

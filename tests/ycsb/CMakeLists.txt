keyleaf_test(ycsb_test
  SOURCES bench_test.cc steps_test.cc
  LIBRARIES keyleaf::ycsb keyleaf_test_support)
target_compile_definitions(ycsb_test PRIVATE
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>")
add_dependencies(ycsb_test keyleaf keyleafd)

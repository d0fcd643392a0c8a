keyleaf_test(e2e_test
  SOURCES commands_test.cc container_test.cc disk_faults_test.cc documents_test.cc expiry_test.cc
          load_test.cc lock_test.cc real_tables_test.cc replay_test.cc restore_test.cc
          security_test.cc shell_test.cc streams_test.cc txn_test.cc watch_test.cc
          without_libraft_test.cc
  LIBRARIES keyleaf_test_support)
target_compile_definitions(e2e_test PRIVATE
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>"
  KEYLEAF_ALERTS="${PROJECT_SOURCE_DIR}/packaging/prometheus/alerts.yml"
  KEYLEAF_EXAMPLES="${PROJECT_SOURCE_DIR}/docs/examples")
add_dependencies(e2e_test keyleaf keyleafd)

# The daemon as a build without libraft makes it.
add_executable(keyleafd_without_libraft)
target_link_libraries(keyleafd_without_libraft PRIVATE keyleaf_program keyleaf_no_node)
target_compile_definitions(e2e_test PRIVATE
  KEYLEAFD_WITHOUT_LIBRAFT="$<TARGET_FILE:keyleafd_without_libraft>"
  KEYLEAF_FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")
add_dependencies(e2e_test keyleafd_without_libraft)

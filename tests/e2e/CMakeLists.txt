keyleaf_test(e2e_test
  SOURCES commands_test.cc load_test.cc replay_test.cc security_test.cc shell_test.cc streams_test.cc
  LIBRARIES keyleaf_test_support)
target_compile_definitions(e2e_test PRIVATE
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>"
  KEYLEAF_EXAMPLES="${PROJECT_SOURCE_DIR}/docs/examples")
add_dependencies(e2e_test keyleaf keyleafd)

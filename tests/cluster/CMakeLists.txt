add_library(keyleaf_test_group STATIC group.cc network.cc)
target_link_libraries(keyleaf_test_group PUBLIC keyleaf_test_support keyleaf::client keyleaf_node
  PRIVATE GTest::gmock)
target_compile_definitions(keyleaf_test_group PUBLIC
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>")
add_dependencies(keyleaf_test_group keyleaf keyleafd)
keyleaf_warnings(keyleaf_test_group)

# The checker of linearizability, which takes only the client's types.
add_library(keyleaf_test_history STATIC history.cc)
target_include_directories(keyleaf_test_history PUBLIC
  ${PROJECT_SOURCE_DIR}/tests ${PROJECT_SOURCE_DIR}/client/library/include)
keyleaf_warnings(keyleaf_test_history)

keyleaf_test(cluster_test
  SOURCES applications_test.cc calls_test.cc catch_up_test.cc faults_test.cc format_test.cc
          healing_test.cc names_test.cc history_test.cc
          members_test.cc security_test.cc traffic.cc
  LIBRARIES keyleaf_test_group keyleaf_test_history)
target_compile_definitions(cluster_test PRIVATE KEYLEAF_SOURCE="${PROJECT_SOURCE_DIR}")

add_library(keyleaf_test_group STATIC group.cc network.cc)
target_link_libraries(keyleaf_test_group PUBLIC keyleaf_test_support keyleaf::client keyleaf::server
  PRIVATE GTest::gmock)
target_compile_definitions(keyleaf_test_group PUBLIC
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>")
add_dependencies(keyleaf_test_group keyleaf keyleafd)
keyleaf_warnings(keyleaf_test_group)

keyleaf_test(cluster_test
  SOURCES calls_test.cc catch_up_test.cc faults_test.cc format_test.cc history.cc history_test.cc
          members_test.cc rules_test.cc security_test.cc state_machine_test.cc traffic.cc
  LIBRARIES keyleaf_test_group)
target_compile_definitions(cluster_test PRIVATE KEYLEAF_SOURCE="${PROJECT_SOURCE_DIR}")

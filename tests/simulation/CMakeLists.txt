# Unlike the tests' own code, this is optimised: it runs thousands of seeds.
add_library(keyleaf_simulation STATIC
  applications.cc clients.cc faults.cc process.cc run.cc scheduler.cc world.cc)
target_link_libraries(keyleaf_simulation PUBLIC keyleaf_cluster keyleaf_core_support keyleaf_test_history)
keyleaf_warnings(keyleaf_simulation)

add_executable(simulate simulate.cc)
target_link_libraries(simulate PRIVATE keyleaf_simulation)
keyleaf_warnings(simulate)

keyleaf_test(simulation_tests
  SOURCES healing_test.cc leases_test.cc migration_test.cc rules_test.cc seeds_test.cc
    staged_node.cc wal_test.cc
  LIBRARIES keyleaf_simulation keyleaf_test_support)
target_compile_definitions(simulation_tests PRIVATE
  KEYLEAF_FIXTURES="${PROJECT_SOURCE_DIR}/tests/fixtures")

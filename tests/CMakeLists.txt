find_package(GTest REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(rapidcheck REQUIRED)
include(GoogleTest)

# Keeps bin/ for the two programs.
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/tests/bin)

# keyleaf_test(NAME SOURCES file... LIBRARIES target... [ENVIRONMENT NAME=value]) builds a
# GoogleTest program and registers each of its tests with CTest.
function(keyleaf_test name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ENVIRONMENT" "SOURCES;LIBRARIES")
  add_executable(${name} ${arg_SOURCES})
  target_include_directories(${name} PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  target_link_libraries(${name} PRIVATE ${arg_LIBRARIES} GTest::gmock GTest::gtest_main fmt::fmt)
  keyleaf_warnings(${name})
  # Test bodies are large once their macros expand, and gain nothing from more optimisation.
  target_compile_options(${name} PRIVATE $<$<CONFIG:Release>:-Og>)
  gtest_discover_tests(${name} DISCOVERY_MODE PRE_TEST DISCOVERY_TIMEOUT 60 NO_PRETTY_VALUES
    PROPERTIES ENVIRONMENT "${arg_ENVIRONMENT}" TIMEOUT 600)
endfunction()

add_subdirectory(support)
add_subdirectory(core/support)
add_subdirectory(fuzz)
if(NOT KEYLEAF_FUZZ)
  add_subdirectory(core)
endif()
if(NOT KEYLEAF_CORE_ONLY)
  add_subdirectory(server)
  add_subdirectory(client)
  add_subdirectory(e2e)
  if(TARGET keyleaf_cluster)
    add_subdirectory(cluster)
    add_subdirectory(simulation)
  endif()
  add_subdirectory(study)
  add_subdirectory(ycsb)
  add_subdirectory(soak)
  add_subdirectory(examples)
  add_subdirectory(packaging)
  add_subdirectory(monitoring)
  add_subdirectory(bench)
endif()

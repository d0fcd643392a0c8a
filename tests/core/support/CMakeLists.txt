add_library(keyleaf_core_support STATIC
  bare_index.cc
  documents.cc
  mirror.cc
  model.cc
  simulated_file_system.cc
  test_database.cc
  workload.cc)
target_include_directories(keyleaf_core_support PUBLIC ${PROJECT_SOURCE_DIR}/tests)
target_link_libraries(keyleaf_core_support PUBLIC keyleaf_core_internals
  PRIVATE nlohmann_json::nlohmann_json)
keyleaf_warnings(keyleaf_core_support)

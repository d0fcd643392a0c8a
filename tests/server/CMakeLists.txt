find_package(ZLIB REQUIRED)

keyleaf_test(server_test
  SOURCES calls_test.cc daemon_test.cc durability_test.cc faults_test.cc operation_test.cc
          overload_test.cc security_test.cc streams_test.cc structures_test.cc text_test.cc
          applications_test.cc cgroup_test.cc documents_test.cc reflection_test.cc
          service_manager_test.cc
  LIBRARIES keyleaf::server keyleaf_cgroup keyleaf_test_support nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_compile_definitions(server_test PRIVATE KEYLEAFD="$<TARGET_FILE:keyleafd>")
add_dependencies(server_test keyleafd)

# Benchmarks are built with the tests, so that they keep compiling, but CTest does not run them.
find_package(absl REQUIRED)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET lmdb)

add_library(keyleaf_bench_support STATIC scoreboard.cc)
target_link_libraries(keyleaf_bench_support PUBLIC keyleaf_test_support keyleaf::limits fmt::fmt)

find_library(BERKELEY_DB db REQUIRED)
add_library(keyleaf_contenders STATIC
  absl_contender.cc berkeley_contender.cc contenders.cc keyleaf_contender.cc lmdb_contender.cc)
target_link_libraries(keyleaf_contenders PUBLIC
  keyleaf_bench_support keyleaf::core absl::btree PkgConfig::LMDB ${BERKELEY_DB})

foreach(name reads writes small_cache kinds bulk_load documents)
  add_executable(${name}_bench ${name}_bench.cc)
  target_link_libraries(${name}_bench PRIVATE keyleaf_contenders)
  keyleaf_warnings(${name}_bench)
endforeach()
find_package(SQLite3 REQUIRED)
target_link_libraries(documents_bench PRIVATE SQLite::SQLite3)

keyleaf_protos(keyleaf_etcd_proto ROOT ${CMAKE_CURRENT_SOURCE_DIR} SERVICES etcd)
target_link_libraries(keyleaf_etcd_proto PUBLIC keyleaf::proto)

foreach(program empty_service drain_stream)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} PRIVATE keyleaf_bench_support keyleaf::proto)
  keyleaf_warnings(${program})
endforeach()

pkg_check_modules(HIREDIS REQUIRED IMPORTED_TARGET hiredis)
add_library(keyleaf_bench_servers STATIC callers.cc keyleaf_server.cc redis.cc)
target_link_libraries(keyleaf_bench_servers
  PUBLIC keyleaf_bench_support keyleaf::dataset PkgConfig::HIREDIS PRIVATE keyleaf_etcd_proto)
target_compile_definitions(keyleaf_bench_servers PUBLIC
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>"
  EMPTY_SERVICE_PROGRAM="$<TARGET_FILE:empty_service>"
  DRAIN_STREAM_PROGRAM="$<TARGET_FILE:drain_stream>")

set(server_benchmarks pipelines calls replay tails recovery applications release)
if(TARGET keyleaf_test_group)
  list(APPEND server_benchmarks cluster)
endif()
foreach(name IN LISTS server_benchmarks)
  add_executable(${name}_bench ${name}_bench.cc)
  target_link_libraries(${name}_bench PRIVATE keyleaf_bench_servers)
  add_dependencies(${name}_bench keyleaf keyleafd empty_service drain_stream)
  keyleaf_warnings(${name}_bench)
endforeach()

add_executable(engine_costs engine_costs.cc)
target_link_libraries(engine_costs PRIVATE keyleaf_contenders)
keyleaf_warnings(engine_costs)
target_compile_definitions(release_bench PRIVATE ENGINE_COSTS_PROGRAM="$<TARGET_FILE:engine_costs>")
add_dependencies(release_bench engine_costs)
if(TARGET cluster_bench)
  target_link_libraries(cluster_bench PRIVATE keyleaf_test_group)
endif()

foreach(target keyleaf_bench_support keyleaf_contenders keyleaf_bench_servers)
  keyleaf_warnings(${target})
endforeach()

find_library(LIBCSV csv REQUIRED)
add_executable(parse_bench parse_bench.cc)
target_link_libraries(parse_bench PRIVATE keyleaf_bench_support keyleaf::files ${LIBCSV})
keyleaf_warnings(parse_bench)

# Benchmarks are built with the tests, so that they keep compiling, but CTest does not run them.
find_package(absl REQUIRED)
find_package(Protobuf REQUIRED)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET lmdb)

add_library(keyleaf_bench_support STATIC scoreboard.cc)
target_link_libraries(keyleaf_bench_support PUBLIC keyleaf_test_support keyleaf::limits fmt::fmt)

find_library(BERKELEY_DB db REQUIRED)
add_library(keyleaf_contenders STATIC
  absl_contender.cc berkeley_contender.cc contenders.cc keyleaf_contender.cc lmdb_contender.cc)
target_link_libraries(keyleaf_contenders PUBLIC
  keyleaf_bench_support keyleaf::core absl::btree PkgConfig::LMDB ${BERKELEY_DB})

foreach(name reads writes small_cache kinds bulk_load)
  add_executable(${name}_bench ${name}_bench.cc)
  target_link_libraries(${name}_bench PRIVATE keyleaf_contenders)
  keyleaf_warnings(${name}_bench)
endforeach()

set(etcd_sources etcd.pb.cc etcd.pb.h etcd.grpc.pb.cc etcd.grpc.pb.h)
add_custom_command(
  OUTPUT ${etcd_sources}
  COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=. --grpc_out=.
          --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN} etcd.proto
  DEPENDS etcd.proto)
add_custom_target(keyleaf_etcd_sources DEPENDS ${etcd_sources})
add_dependencies(keyleaf_proto_sources keyleaf_etcd_sources)
add_library(keyleaf_etcd_proto STATIC ${etcd_sources})
add_dependencies(keyleaf_etcd_proto keyleaf_etcd_sources)
target_include_directories(keyleaf_etcd_proto SYSTEM PUBLIC ${CMAKE_CURRENT_BINARY_DIR})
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

foreach(name pipelines calls replay tails recovery)
  add_executable(${name}_bench ${name}_bench.cc)
  target_link_libraries(${name}_bench PRIVATE keyleaf_bench_servers)
  add_dependencies(${name}_bench keyleaf keyleafd empty_service drain_stream)
  keyleaf_warnings(${name}_bench)
endforeach()

foreach(target keyleaf_bench_support keyleaf_contenders keyleaf_bench_servers)
  keyleaf_warnings(${target})
endforeach()

find_library(LIBCSV csv REQUIRED)
add_executable(parse_bench parse_bench.cc)
target_link_libraries(parse_bench PRIVATE keyleaf_bench_support keyleaf::files ${LIBCSV})
keyleaf_warnings(parse_bench)

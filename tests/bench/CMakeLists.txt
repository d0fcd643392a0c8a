# Benchmarks are built with the tests, so that they keep compiling, but CTest does not run them.
find_package(absl REQUIRED)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET lmdb)

add_library(keyleaf_bench_support STATIC scoreboard.cc)
target_link_libraries(keyleaf_bench_support PUBLIC keyleaf_test_support fmt::fmt)

add_executable(engine_bench engine_bench.cc keyleaf_contender.cc peer_contenders.cc)
target_link_libraries(engine_bench PRIVATE
  keyleaf_bench_support keyleaf::core absl::btree PkgConfig::LMDB)

foreach(target keyleaf_bench_support engine_bench)
  keyleaf_warnings(${target})
endforeach()

find_library(LIBCSV csv REQUIRED)
add_executable(parse_bench parse_bench.cc)
target_link_libraries(parse_bench PRIVATE keyleaf_bench_support keyleaf::files ${LIBCSV})
keyleaf_warnings(parse_bench)

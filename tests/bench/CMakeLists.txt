# Benchmarks are built with the tests, so that they keep compiling, but CTest does not run them.
find_package(absl REQUIRED)
pkg_check_modules(LMDB REQUIRED IMPORTED_TARGET lmdb)

add_library(keyleaf_bench_support STATIC scoreboard.cc)
target_link_libraries(keyleaf_bench_support PUBLIC keyleaf_test_support fmt::fmt)

add_library(keyleaf_contenders STATIC contenders.cc keyleaf_contender.cc peer_contenders.cc)
target_link_libraries(keyleaf_contenders PUBLIC
  keyleaf_bench_support keyleaf::core absl::btree PkgConfig::LMDB)

foreach(name engine kinds bulk_load)
  add_executable(${name}_bench ${name}_bench.cc)
  target_link_libraries(${name}_bench PRIVATE keyleaf_contenders)
  keyleaf_warnings(${name}_bench)
endforeach()

pkg_check_modules(HIREDIS REQUIRED IMPORTED_TARGET hiredis)
add_executable(recovery_bench recovery_bench.cc)
target_link_libraries(recovery_bench PRIVATE keyleaf_bench_support keyleaf::client PkgConfig::HIREDIS)
target_compile_definitions(recovery_bench PRIVATE KEYLEAFD="$<TARGET_FILE:keyleafd>")
add_dependencies(recovery_bench keyleafd)

foreach(target keyleaf_bench_support keyleaf_contenders recovery_bench)
  keyleaf_warnings(${target})
endforeach()

find_library(LIBCSV csv REQUIRED)
add_executable(parse_bench parse_bench.cc)
target_link_libraries(parse_bench PRIVATE keyleaf_bench_support keyleaf::files ${LIBCSV})
keyleaf_warnings(parse_bench)

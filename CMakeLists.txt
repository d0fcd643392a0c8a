cmake_minimum_required(VERSION 3.25)
project(keyleaf VERSION 0.1.0 DESCRIPTION "A networked key-value index server" LANGUAGES C CXX)

option(KEYLEAF_CORE_ONLY "Build the engine alone, without gRPC" OFF)
option(KEYLEAF_CLUSTER "Build replication, if libraft 0.22.1 is found" ON)
option(KEYLEAF_TESTS "Build the tests and benchmarks" ON)
option(KEYLEAF_FUZZ "Build the libFuzzer targets (needs Clang)" OFF)
option(KEYLEAF_WERROR "Treat warnings as errors" OFF)
option(KEYLEAF_UNITY "Compile the files of a target together, for a faster cold build" ON)

# This stays in the cache, so that a later build without CI=true does not compile everything again.
if("$ENV{CI}")
  set_property(CACHE KEYLEAF_WERROR PROPERTY VALUE ON)
endif()

include(cmake/Toolchain.cmake)
include(cmake/Export.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)
find_package(simdjson REQUIRED)
# Clang and GCC mangle one of fmt 9's functions differently, and Debian builds the library with GCC.
if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND fmt_VERSION VERSION_LESS 10)
  add_compile_definitions(FMT_HEADER_ONLY)
endif()

add_subdirectory(limits)
add_subdirectory(core)
if(NOT KEYLEAF_CORE_ONLY)
  include(cmake/Protobuf.cmake)
  add_subdirectory(proto)
  add_subdirectory(server)
  add_subdirectory(client)
  add_subdirectory(packaging)
elseif(KEYLEAF_FUZZ)
  add_subdirectory(client/dataset)
endif()

if(KEYLEAF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

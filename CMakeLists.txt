cmake_minimum_required(VERSION 3.25)
project(keyleaf VERSION 0.1.0 DESCRIPTION "A networked key-value index server" LANGUAGES C CXX)

option(KEYLEAF_CORE_ONLY "Build the engine alone, without gRPC" OFF)
option(KEYLEAF_TESTS "Build the tests and benchmarks" ON)
option(KEYLEAF_FUZZ "Build the libFuzzer targets (needs Clang)" OFF)
option(KEYLEAF_WERROR "Treat warnings as errors" OFF)

include(cmake/Toolchain.cmake)

find_package(Threads REQUIRED)
find_package(PkgConfig REQUIRED)
find_package(fmt REQUIRED)

add_subdirectory(limits)
add_subdirectory(core)
if(NOT KEYLEAF_CORE_ONLY)
  add_subdirectory(proto)
  add_subdirectory(server)
  add_subdirectory(client)
elseif(KEYLEAF_FUZZ)
  add_subdirectory(client/dataset)
endif()

if(KEYLEAF_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()

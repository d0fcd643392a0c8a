cmake_minimum_required(VERSION 3.25)
project(keyleaf_client_example LANGUAGES CXX)

find_package(keyleaf 0.1 REQUIRED COMPONENTS client)

foreach(program tracks transfers)
  add_executable(${program} ${program}.cc)
  target_link_libraries(${program} PRIVATE keyleaf::client)
endforeach()

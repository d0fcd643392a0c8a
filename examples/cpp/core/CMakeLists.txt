cmake_minimum_required(VERSION 3.25)
project(keyleaf_core_example LANGUAGES CXX)

find_package(keyleaf 0.1 REQUIRED COMPONENTS core)

add_executable(word_count word_count.cc)
target_link_libraries(word_count PRIVATE keyleaf::core)

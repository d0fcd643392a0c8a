cmake_minimum_required(VERSION 3.25)
project(keyleaf_client_example LANGUAGES CXX)

find_package(keyleaf 0.1 REQUIRED COMPONENTS client)

add_executable(tracks tracks.cc)
target_link_libraries(tracks PRIVATE keyleaf::client)

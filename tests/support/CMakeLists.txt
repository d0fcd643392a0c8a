# What tests of several parts share. It depends on no part of Keyleaf.
add_library(keyleaf_test_support STATIC process.cc temp_directory.cc)
target_include_directories(keyleaf_test_support PUBLIC ..)
target_link_libraries(keyleaf_test_support PRIVATE Threads::Threads)
keyleaf_warnings(keyleaf_test_support)

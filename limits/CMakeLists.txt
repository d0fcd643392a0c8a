add_library(keyleaf_limits INTERFACE)
add_library(keyleaf::limits ALIAS keyleaf_limits)
target_include_directories(keyleaf_limits INTERFACE .)

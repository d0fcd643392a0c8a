add_library(keyleaf_core INTERFACE)
add_library(keyleaf::core ALIAS keyleaf_core)
target_include_directories(keyleaf_core INTERFACE include)
target_link_libraries(keyleaf_core INTERFACE keyleaf::limits)

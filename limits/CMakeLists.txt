add_library(keyleaf_limits INTERFACE)
add_library(keyleaf::limits ALIAS keyleaf_limits)
target_include_directories(keyleaf_limits INTERFACE
  $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}/.>)
# Both libraries link this one, and so pass the language level on to their users.
target_compile_features(keyleaf_limits INTERFACE cxx_std_23)

keyleaf_export(limits TARGETS keyleaf_limits HEADERS keyleaf)

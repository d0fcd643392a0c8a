add_library(keyleaf_study INTERFACE)
add_library(keyleaf::study ALIAS keyleaf_study)

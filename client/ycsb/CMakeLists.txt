add_library(keyleaf_ycsb STATIC driver.cc records.cc sender.cc steps.cc zipfian.cc)
add_library(keyleaf::ycsb ALIAS keyleaf_ycsb)
target_link_libraries(keyleaf_ycsb PUBLIC keyleaf::study)
keyleaf_warnings(keyleaf_ycsb)

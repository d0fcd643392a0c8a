add_library(keyleaf_fuzz_readers STATIC readers.cc)
target_link_libraries(keyleaf_fuzz_readers PUBLIC keyleaf_core_support)
keyleaf_warnings(keyleaf_fuzz_readers)

# keyleaf_fuzzers(LIBRARY READER...) builds fuzz_READER from the library's function of that name.
function(keyleaf_fuzzers library)
  foreach(reader IN LISTS ARGN)
    add_executable(fuzz_${reader} fuzzer.cc)
    target_compile_definitions(fuzz_${reader} PRIVATE KEYLEAF_FUZZED=fuzz_${reader})
    target_link_libraries(fuzz_${reader} PRIVATE ${library})
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  endforeach()
endfunction()

if(KEYLEAF_FUZZ)
  keyleaf_fuzzers(keyleaf_fuzz_readers log page backup)
  include(ClusterCore.cmake)
else()
  keyleaf_test(corpus_tests
    SOURCES corpus_test.cc fuzzer.cc # The entry point is here to be compiled and linted.
    LIBRARIES keyleaf_fuzz_readers keyleaf_test_support)
  target_compile_definitions(corpus_tests PRIVATE
    KEYLEAF_FUZZED=fuzz_log KEYLEAF_CORPUS="${CMAKE_CURRENT_SOURCE_DIR}/corpus")
endif()

# What a cluster's node reads. There is none without libraft.
if(TARGET keyleaf_cluster)
  add_library(keyleaf_fuzz_cluster STATIC cluster_readers.cc lone_node.cc)
  target_link_libraries(keyleaf_fuzz_cluster PUBLIC keyleaf_cluster keyleaf_core_support)
  keyleaf_warnings(keyleaf_fuzz_cluster)
  if(KEYLEAF_FUZZ)
    keyleaf_fuzzers(keyleaf_fuzz_cluster wal wal_head format_1_log peer)
  else()
    target_link_libraries(corpus_tests PRIVATE keyleaf_fuzz_cluster)
    target_compile_definitions(corpus_tests PRIVATE KEYLEAF_HAS_CLUSTERS)
  endif()
endif()

# The readers of delimited files and of JSON lines. tests/client runs their corpora.
if(TARGET keyleaf::files)
  add_library(keyleaf_fuzz_table STATIC table_fuzzer.cc table_readers.cc)
  target_include_directories(keyleaf_fuzz_table PUBLIC ..)
  target_compile_definitions(keyleaf_fuzz_table PRIVATE KEYLEAF_FUZZED=fuzz_table)
  target_link_libraries(keyleaf_fuzz_table PUBLIC keyleaf::files PRIVATE simdjson::simdjson)
  keyleaf_warnings(keyleaf_fuzz_table)
endif()
if(KEYLEAF_FUZZ)
  foreach(reader IN ITEMS table json_lines)
    add_executable(fuzz_${reader} table_fuzzer.cc)
    target_compile_definitions(fuzz_${reader} PRIVATE KEYLEAF_FUZZED=fuzz_${reader})
    target_link_libraries(fuzz_${reader} PRIVATE keyleaf_fuzz_table)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  endforeach()
endif()

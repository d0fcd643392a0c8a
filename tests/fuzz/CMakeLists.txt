add_library(keyleaf_fuzz_readers STATIC readers.cc)
target_link_libraries(keyleaf_fuzz_readers PUBLIC keyleaf_core_support)
keyleaf_warnings(keyleaf_fuzz_readers)

if(KEYLEAF_FUZZ)
  foreach(reader log page backup)
    add_executable(fuzz_${reader} fuzzer.cc)
    target_compile_definitions(fuzz_${reader} PRIVATE KEYLEAF_FUZZED=fuzz_${reader})
    target_link_libraries(fuzz_${reader} PRIVATE keyleaf_fuzz_readers)
    target_link_options(fuzz_${reader} PRIVATE -fsanitize=fuzzer)
  endforeach()
else()
  keyleaf_test(corpus_tests
    SOURCES corpus_test.cc fuzzer.cc # The entry point is here to be compiled and linted.
    LIBRARIES keyleaf_fuzz_readers keyleaf_test_support)
  target_compile_definitions(corpus_tests PRIVATE
    KEYLEAF_FUZZED=fuzz_log KEYLEAF_CORPUS="${CMAKE_CURRENT_SOURCE_DIR}/corpus")
endif()

# The reader of delimited files. tests/client runs its corpus.
if(TARGET keyleaf::files)
  add_library(keyleaf_fuzz_table STATIC table_fuzzer.cc table_readers.cc)
  target_include_directories(keyleaf_fuzz_table PUBLIC ..)
  target_link_libraries(keyleaf_fuzz_table PUBLIC keyleaf::files)
  keyleaf_warnings(keyleaf_fuzz_table)
endif()
if(KEYLEAF_FUZZ)
  add_executable(fuzz_table table_fuzzer.cc)
  target_link_libraries(fuzz_table PRIVATE keyleaf_fuzz_table)
  target_link_options(fuzz_table PRIVATE -fsanitize=fuzzer)
endif()

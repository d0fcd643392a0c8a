keyleaf_test(study_test
  SOURCES experiment_test.cc structures_test.cc
  LIBRARIES keyleaf::study keyleaf_test_support)
target_compile_definitions(study_test PRIVATE
  KEYLEAF_PROGRAM="$<TARGET_FILE:keyleaf>" KEYLEAFD_PROGRAM="$<TARGET_FILE:keyleafd>")
add_dependencies(study_test keyleaf keyleafd)

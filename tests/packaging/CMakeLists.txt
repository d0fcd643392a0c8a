# Each test installs or packages this build, and uses the result from a temporary directory.

# The examples must be compiled as the libraries were, sanitizers included.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(environment
  "CXX=${CMAKE_CXX_COMPILER}"
  "CXXFLAGS=${CMAKE_CXX_FLAGS} ${CMAKE_CXX_FLAGS_${build_type}}"
  "CMAKE_GENERATOR=${CMAKE_GENERATOR}")

function(keyleaf_packaging_test name script)
  add_test(NAME Packaging.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/${script} ${PROJECT_SOURCE_DIR} ${PROJECT_BINARY_DIR})
  # Installing writes its manifest into the build directory.
  set_tests_properties(Packaging.${name} PROPERTIES
    ENVIRONMENT "${environment}" RESOURCE_LOCK install_manifest TIMEOUT 600)
endfunction()

keyleaf_packaging_test(ExamplesRunAgainstTheInstalledLibraries examples_test)
keyleaf_packaging_test(ManualsAndCompletionCoverThePrograms manuals_test)
keyleaf_packaging_test(TheShippedSettingsAreAccepted settings_test)
keyleaf_packaging_test(TheEntryPointAndTheServiceFilesKeepTheirRules container_files_test)

find_program(DPKG_SHLIBDEPS dpkg-shlibdeps)
if(DPKG_SHLIBDEPS)
  keyleaf_packaging_test(TheUnpackedDebRunsTheMainJob deb_test)
endif()

# The examples are projects of their own. This holds them to the warnings and the linter.
add_library(keyleaf_core_example OBJECT ${PROJECT_SOURCE_DIR}/examples/cpp/core/word_count.cc)
add_library(keyleaf_client_example OBJECT ${PROJECT_SOURCE_DIR}/examples/cpp/client/tracks.cc)
foreach(part core client)
  target_link_libraries(keyleaf_${part}_example PRIVATE keyleaf::${part})
  keyleaf_warnings(keyleaf_${part}_example)
endforeach()
add_library(keyleaf_transfers_example OBJECT ${PROJECT_SOURCE_DIR}/examples/cpp/client/transfers.cc)
target_link_libraries(keyleaf_transfers_example PRIVATE keyleaf::client)
keyleaf_warnings(keyleaf_transfers_example)

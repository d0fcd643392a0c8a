# Installs the libraries as the CMake package that find_package(keyleaf) finds.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

set(KEYLEAF_PACKAGE_DIR ${CMAKE_INSTALL_LIBDIR}/cmake/keyleaf)

# keyleaf_export(PART TARGETS keyleaf_NAME... [HEADERS directory]) installs the targets as
# keyleaf::NAME. Each part has a file of its own, so that the engine's users need no gRPC.
function(keyleaf_export part)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "HEADERS" "TARGETS")
  foreach(target IN LISTS arg_TARGETS)
    string(REGEX REPLACE "^keyleaf_" "" name ${target})
    set_target_properties(${target} PROPERTIES EXPORT_NAME ${name})
  endforeach()
  install(TARGETS ${arg_TARGETS} EXPORT keyleaf-${part}
    ARCHIVE COMPONENT libraries
    INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
  install(EXPORT keyleaf-${part} NAMESPACE keyleaf:: FILE keyleaf-${part}-targets.cmake
    DESTINATION ${KEYLEAF_PACKAGE_DIR} COMPONENT libraries)
  if(arg_HEADERS)
    install(DIRECTORY ${arg_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR} COMPONENT libraries)
  endif()
endfunction()

write_basic_package_version_file(keyleaf-config-version.cmake COMPATIBILITY SameMinorVersion)
install(FILES cmake/keyleaf-config.cmake ${PROJECT_BINARY_DIR}/keyleaf-config-version.cmake
  DESTINATION ${KEYLEAF_PACKAGE_DIR} COMPONENT libraries)

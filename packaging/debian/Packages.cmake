# Two Debian packages: keyleaf (programs and service) and libkeyleaf-dev (libraries).

set(CPACK_GENERATOR DEB)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_DIRECTORY ${PROJECT_BINARY_DIR}/packages)
set(CPACK_PACKAGE_CONTACT "The Keyleaf project" CACHE STRING "The packages' Maintainer field")
set(CPACK_STRIP_FILES ON)
# Whatever the umask of whoever builds them.
set(CPACK_INSTALL_DEFAULT_DIRECTORY_PERMISSIONS
  OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE WORLD_READ WORLD_EXECUTE)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEB_COMPONENT_INSTALL ON)
set(CPACK_COMPONENTS_ALL programs service libraries)
set(CPACK_COMPONENT_PROGRAMS_GROUP runtime)
set(CPACK_COMPONENT_SERVICE_GROUP runtime)

set(CPACK_DEBIAN_RUNTIME_PACKAGE_NAME keyleaf)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SECTION database)
set(CPACK_DEBIAN_RUNTIME_DESCRIPTION
  "The daemon keyleafd, its systemd unit, and the command-line client keyleaf.")
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_DEPENDS passwd)
if(RAFT_FOUND)
  # Symbols alone would admit other versions, whose behaviour the server has not been tested with.
  string(APPEND CPACK_DEBIAN_RUNTIME_PACKAGE_DEPENDS
    ", libraft0 (>= ${RAFT_VERSION}), libraft0 (<< ${RAFT_VERSION}.0)")
endif()
set(CPACK_DEBIAN_RUNTIME_PACKAGE_SUGGESTS bash-completion)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_CONTROL_EXTRA conffiles postinst prerm postrm)
list(TRANSFORM CPACK_DEBIAN_RUNTIME_PACKAGE_CONTROL_EXTRA PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
set(CPACK_DEBIAN_RUNTIME_PACKAGE_CONTROL_STRICT_PERMISSION ON)

set(CPACK_DEBIAN_LIBRARIES_PACKAGE_NAME libkeyleaf-dev)
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_SECTION libdevel)
set(CPACK_DEBIAN_LIBRARIES_DESCRIPTION
  "Static libraries, headers and CMake targets of the engine and the C++ client.")
set(CPACK_DEBIAN_LIBRARIES_PACKAGE_DEPENDS
  "libfmt-dev, libgrpc++-dev, libprotobuf-dev, libsimdjson-dev, pkg-config, zlib1g-dev")

include(CPack)

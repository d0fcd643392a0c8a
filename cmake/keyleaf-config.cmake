# find_package(keyleaf [COMPONENTS core client]) defines keyleaf::core and keyleaf::client.
# With no component named, it requires all that are installed.

include(CMakeFindDependencyMacro)
include("${CMAKE_CURRENT_LIST_DIR}/keyleaf-limits-targets.cmake")

set(_keyleaf_directory "${CMAKE_CURRENT_LIST_DIR}")
set(_keyleaf_installed core)
if(EXISTS "${_keyleaf_directory}/keyleaf-client-targets.cmake")
  list(APPEND _keyleaf_installed client)
endif()
if(NOT keyleaf_FIND_COMPONENTS)
  set(keyleaf_FIND_COMPONENTS ${_keyleaf_installed})
endif()

foreach(_keyleaf_component IN LISTS keyleaf_FIND_COMPONENTS)
  if(keyleaf_FIND_REQUIRED_${_keyleaf_component}
     AND NOT _keyleaf_component IN_LIST _keyleaf_installed)
    list(JOIN _keyleaf_installed " and " _keyleaf_installed)
    set(keyleaf_NOT_FOUND_MESSAGE
      "Keyleaf has no component \"${_keyleaf_component}\" here, only ${_keyleaf_installed}.")
    set(keyleaf_FOUND FALSE)
    return()
  endif()
endforeach()

if("core" IN_LIST keyleaf_FIND_COMPONENTS)
  find_dependency(Threads)
  find_dependency(fmt)
  find_dependency(simdjson)
  include("${_keyleaf_directory}/keyleaf-core-targets.cmake")
  set(keyleaf_core_FOUND TRUE)
endif()

if("client" IN_LIST keyleaf_FIND_COMPONENTS AND "client" IN_LIST _keyleaf_installed)
  find_dependency(Protobuf)
  find_dependency(ZLIB)
  find_dependency(PkgConfig)
  pkg_check_modules(KEYLEAF_GRPC QUIET IMPORTED_TARGET grpc++)
  if(NOT KEYLEAF_GRPC_FOUND)
    set(keyleaf_NOT_FOUND_MESSAGE "keyleaf::client needs grpc++, which pkg-config cannot find.")
    set(keyleaf_FOUND FALSE)
    return()
  endif()
  include("${_keyleaf_directory}/keyleaf-proto-targets.cmake")
  include("${_keyleaf_directory}/keyleaf-client-targets.cmake")
  set(keyleaf_client_FOUND TRUE)
endif()

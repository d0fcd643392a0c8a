find_package(Protobuf REQUIRED)
pkg_check_modules(KEYLEAF_GRPC REQUIRED IMPORTED_TARGET GLOBAL grpc++)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

set(generated)
foreach(name types index_service admin_service)
  set(source ${CMAKE_CURRENT_SOURCE_DIR}/keyleaf/v1/${name}.proto)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/keyleaf/v1/${name})
  set(outputs ${stem}.pb.cc ${stem}.pb.h)
  set(grpc_flags)
  if(name MATCHES "_service$")
    list(APPEND outputs ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
    set(grpc_flags --grpc_out=. --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
  endif()
  add_custom_command(
    OUTPUT ${outputs}
    COMMAND protobuf::protoc -I ${CMAKE_CURRENT_SOURCE_DIR} --cpp_out=. ${grpc_flags} ${source}
    DEPENDS ${source} keyleaf/v1/types.proto)
  list(APPEND generated ${outputs})
endforeach()

# The generated code alone, which is all that the linter needs.
add_custom_target(keyleaf_proto_sources DEPENDS ${generated})

add_library(keyleaf_proto STATIC ${generated})
add_library(keyleaf::proto ALIAS keyleaf_proto)
add_dependencies(keyleaf_proto keyleaf_proto_sources)
target_include_directories(keyleaf_proto SYSTEM PUBLIC
  $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
target_link_libraries(keyleaf_proto PUBLIC protobuf::libprotobuf PkgConfig::KEYLEAF_GRPC)

# The client's headers hide the generated ones, which therefore stay behind.
keyleaf_export(proto TARGETS keyleaf_proto)
install(DIRECTORY keyleaf DESTINATION ${CMAKE_INSTALL_DATADIR}/keyleaf/proto COMPONENT programs)

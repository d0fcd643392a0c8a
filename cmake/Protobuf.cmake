# keyleaf_protos(TARGET ROOT directory [MESSAGES name...] [SERVICES name...]) makes a library of the
# .proto files with those names under the directory. Services get gRPC's stubs too.

find_package(Protobuf REQUIRED)
find_program(GRPC_CPP_PLUGIN grpc_cpp_plugin REQUIRED)

# The generated code alone, which is all that the linter needs.
add_custom_target(keyleaf_proto_sources)

function(keyleaf_protos target)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "ROOT" "MESSAGES;SERVICES")
  file(GLOB contract ${PROJECT_SOURCE_DIR}/proto/keyleaf/v1/*.proto)
  set(generated)
  foreach(name IN LISTS arg_MESSAGES arg_SERVICES)
    set(stem ${CMAKE_CURRENT_BINARY_DIR}/${name})
    set(outputs ${stem}.pb.cc ${stem}.pb.h)
    # The code of messages has the same file-local names in every file.
    set_source_files_properties(${stem}.pb.cc PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
    set(grpc_flags)
    if(name IN_LIST arg_SERVICES)
      list(APPEND outputs ${stem}.grpc.pb.cc ${stem}.grpc.pb.h)
      set(grpc_flags --grpc_out=. --plugin=protoc-gen-grpc=${GRPC_CPP_PLUGIN})
    endif()
    add_custom_command(
      OUTPUT ${outputs}
      COMMAND protobuf::protoc -I ${arg_ROOT} -I ${PROJECT_SOURCE_DIR}/proto --cpp_out=. ${grpc_flags}
              ${arg_ROOT}/${name}.proto
      DEPENDS ${arg_ROOT}/${name}.proto ${contract})
    list(APPEND generated ${outputs})
  endforeach()

  add_custom_target(${target}_generated DEPENDS ${generated})
  add_dependencies(keyleaf_proto_sources ${target}_generated)
  add_library(${target} STATIC ${generated})
  add_dependencies(${target} ${target}_generated)
  target_include_directories(${target} SYSTEM PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_BINARY_DIR}>)
endfunction()

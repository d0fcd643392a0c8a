set(KEYLEAF_PYTHON /usr/bin/python3 CACHE FILEPATH "A Python that has grpcio and protobuf")

# So short a run is still warming up, and its bound on memory is loose to match.
add_test(NAME Soak.AShortRunLosesNothingAndLeavesNothingOpen
  COMMAND ${KEYLEAF_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/soak.py
          --keyleafd $<TARGET_FILE:keyleafd> --seconds 3 --connections 20 --growth 64)
set_tests_properties(Soak.AShortRunLosesNothingAndLeavesNothingOpen
  PROPERTIES ENVIRONMENT PYTHONPATH=${PROJECT_BINARY_DIR}/python)

add_test(NAME Soak.LeaksAndLostWritesFailIt
  COMMAND ${KEYLEAF_PYTHON} -B ${CMAKE_CURRENT_SOURCE_DIR}/verdict_test.py)

# The generated Python code, for the soak and for mypy.
find_program(GRPC_PYTHON_PLUGIN grpc_python_plugin REQUIRED)
file(GLOB protos ${PROJECT_SOURCE_DIR}/proto/keyleaf/v1/*.proto)
set(out ${PROJECT_BINARY_DIR}/python)
file(MAKE_DIRECTORY ${out})
add_custom_command(
  OUTPUT ${out}/keyleaf/v1/types_pb2.py
  COMMAND ${Protobuf_PROTOC_EXECUTABLE} -I ${PROJECT_SOURCE_DIR}/proto --python_out=${out}
          --pyi_out=${out} --grpc_out=${out} --plugin=protoc-gen-grpc=${GRPC_PYTHON_PLUGIN} ${protos}
  DEPENDS ${protos})
add_custom_target(keyleaf_python_sources ALL DEPENDS ${out}/keyleaf/v1/types_pb2.py)
add_dependencies(keyleaf_proto_sources keyleaf_python_sources)

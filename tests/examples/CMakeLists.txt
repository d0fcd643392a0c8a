# The tests of Node and of reflection fetch packages through npm, unless it has them cached.
function(example_test name example)
  add_test(NAME Examples.${name}
    COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${example} $<TARGET_FILE:keyleafd>
            ${CMAKE_CURRENT_BINARY_DIR}/${example})
  set_tests_properties(Examples.${name} PROPERTIES ENVIRONMENT KEYLEAF_PYTHON=${KEYLEAF_PYTHON})
endfunction()

example_test(PythonNeedsOnlyTheProtoFiles python)
example_test(NodeNeedsOnlyTheProtoFiles node)
example_test(BufCurlNeedsOnlyReflection reflection)

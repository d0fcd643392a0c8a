# Language level, warnings and output directories, the same for every target.

set(CMAKE_CXX_STANDARD 23)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)

find_program(CCACHE ccache)
if(CCACHE)
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_BASEDIR=${PROJECT_SOURCE_DIR} ${CCACHE})
endif()

# Most of a file's compile time goes to library headers and their templates, so the files of a
# target are compiled in batches. Two files of a target cannot define the same file-local name.
set(CMAKE_UNITY_BUILD ${KEYLEAF_UNITY})
set(CMAKE_UNITY_BUILD_BATCH_SIZE 20)
# A batch includes its files by absolute path. With that in __FILE__, ccache would miss in every
# other checkout.
add_compile_options(-fmacro-prefix-map=${PROJECT_SOURCE_DIR}/=)

# Turns on the project's warnings for a hand-written target.
function(keyleaf_warnings target)
  target_compile_options(${target} PRIVATE
    -Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wsign-conversion -Wnon-virtual-dtor
    -Wno-missing-field-initializers
    # GCC 12 reports overlaps that cannot happen inside std::string (GCC bug 105329).
    $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>
    # GCC takes the files of a batch for headers, in which file-local types would be a mistake.
    $<$<AND:$<CXX_COMPILER_ID:GNU>,$<BOOL:${KEYLEAF_UNITY}>>:-Wno-subobject-linkage>
    $<$<BOOL:${KEYLEAF_WERROR}>:-Werror>)
endfunction()

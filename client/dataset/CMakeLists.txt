find_package(absl REQUIRED)
find_package(ZLIB REQUIRED)

# Reading and writing files takes only the client's types, so it can be fuzzed without gRPC.
add_library(keyleaf_files STATIC
  byte_source.cc delimiter.cc dump_format.cc encoding.cc entry_layout.cc entry_reader.cc
  entry_sorter.cc file_descriptor.cc input_file.cc output_file.cc row_scanner.cc
  siogen_generator.cc siogen_layout.cc siogen_reader.cc spreadsheet_number.cc table_reader.cc
  table_start.cc text.cc)
add_library(keyleaf::files ALIAS keyleaf_files)
target_include_directories(keyleaf_files PUBLIC .. ../library/include)
target_link_libraries(keyleaf_files
  PUBLIC keyleaf::limits fmt::fmt PRIVATE absl::strings ZLIB::ZLIB)
keyleaf_warnings(keyleaf_files)

if(TARGET keyleaf::client)
  add_library(keyleaf_dataset STATIC latency_histogram.cc load.cc replay.cc replay_model.cc)
  add_library(keyleaf::dataset ALIAS keyleaf_dataset)
  target_link_libraries(keyleaf_dataset PUBLIC keyleaf::files keyleaf::client)
  keyleaf_warnings(keyleaf_dataset)
endif()

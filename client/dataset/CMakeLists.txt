find_package(absl REQUIRED)
find_package(ZLIB REQUIRED)

# Reading and writing files takes only the client's types, so it can be fuzzed without gRPC.
add_library(keyleaf_files STATIC
  entries/document_writer.cc entries/dump_format.cc entries/entry_layout.cc entries/entry_reader.cc
  entries/entry_sorter.cc entries/entry_source.cc entries/header_evidence.cc
  entries/json_lines_reader.cc entries/key_advice.cc entries/survey.cc entries/table_top.cc
  rows/byte_source.cc rows/delimiter.cc rows/encoding.cc rows/leading_comments.cc rows/row_reader.cc
  rows/row_scanner.cc rows/spreadsheet_number.cc rows/table_reader.cc rows/table_start.cc
  file_descriptor.cc input_file.cc output_file.cc siogen_generator.cc siogen_layout.cc
  siogen_reader.cc text.cc)
add_library(keyleaf::files ALIAS keyleaf_files)
target_include_directories(keyleaf_files PUBLIC .. ../library/include)
target_link_libraries(keyleaf_files
  PUBLIC keyleaf::limits fmt::fmt PRIVATE absl::strings simdjson::simdjson ZLIB::ZLIB)
keyleaf_warnings(keyleaf_files)

if(TARGET keyleaf::client)
  add_library(keyleaf_dataset STATIC latency_histogram.cc load.cc replay.cc replay_model.cc)
  add_library(keyleaf::dataset ALIAS keyleaf_dataset)
  target_link_libraries(keyleaf_dataset PUBLIC keyleaf::files keyleaf::client)
  keyleaf_warnings(keyleaf_dataset)
endif()

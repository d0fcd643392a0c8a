add_library(keyleaf_dataset STATIC
  byte_source.cc delimiter.cc encoding.cc file_descriptor.cc input_file.cc latency_histogram.cc
  output_file.cc replay.cc replay_model.cc row_scanner.cc siogen_generator.cc siogen_layout.cc
  siogen_reader.cc spreadsheet_number.cc table_reader.cc table_start.cc text.cc)
add_library(keyleaf::dataset ALIAS keyleaf_dataset)
target_include_directories(keyleaf_dataset PUBLIC ..)
target_link_libraries(keyleaf_dataset PUBLIC keyleaf::client fmt::fmt PRIVATE ZLIB::ZLIB)
keyleaf_warnings(keyleaf_dataset)

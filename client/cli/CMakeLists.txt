find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(absl REQUIRED)

add_executable(keyleaf
  command.cc command_line.cc dataset_commands.cc index_commands.cc index_shape.cc invocation.cc
  json.cc main.cc output.cc progress.cc range_commands.cc record_commands.cc record_text.cc
  server_commands.cc study_commands.cc)
target_link_libraries(keyleaf PRIVATE
  keyleaf::dataset keyleaf::study CLI11::CLI11 nlohmann_json::nlohmann_json absl::strings)
set_source_files_properties(command_line.cc PROPERTIES
  COMPILE_DEFINITIONS KEYLEAF_VERSION="${PROJECT_VERSION}")
keyleaf_warnings(keyleaf)

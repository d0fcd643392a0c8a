find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(LIBEDIT REQUIRED IMPORTED_TARGET libedit)

add_executable(keyleaf
  bash_completion.cc bench_commands.cc cluster_commands.cc command.cc command_line.cc completion.cc
  connection_options.cc dataset_commands.cc file_options.cc
  index_commands.cc index_shape.cc interrupt.cc invocation.cc json.cc line_editor.cc main.cc
  output.cc progress.cc range_commands.cc record_commands.cc record_text.cc script_reader.cc
  server_commands.cc shell.cc shell_commands.cc stats_watch.cc study_commands.cc suggestion.cc
  experiment_request.cc table_commands.cc words.cc)
target_link_libraries(keyleaf PRIVATE
  keyleaf::dataset keyleaf::study keyleaf::ycsb CLI11::CLI11 nlohmann_json::nlohmann_json absl::strings
  PkgConfig::LIBEDIT)
set_source_files_properties(command_line.cc PROPERTIES
  COMPILE_DEFINITIONS KEYLEAF_VERSION="${PROJECT_VERSION}")
keyleaf_warnings(keyleaf)

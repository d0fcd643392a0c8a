find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(absl REQUIRED)
pkg_check_modules(LIBEDIT REQUIRED IMPORTED_TARGET libedit)

add_executable(keyleaf
  answers.cc bash_completion.cc bench_commands.cc cluster_commands.cc command.cc command_line.cc
  completion.cc confirmation.cc connection_options.cc dataset_commands.cc dump_command.cc
  duration_text.cc experiment_request.cc file_options.cc guard.cc guarded_command.cc
  index_commands.cc index_shape.cc interrupt.cc invocation.cc json.cc lease_command.cc
  line_editor.cc load_command.cc lock_command.cc main.cc operations.cc output.cc process_tree.cc
  progress.cc range_commands.cc range_text.cc record_commands.cc record_text.cc script_reader.cc
  server_commands.cc shell.cc shell_commands.cc stats_watch.cc study_commands.cc suggestion.cc
  transaction_text.cc txn_command.cc watch_command.cc words.cc)
target_link_libraries(keyleaf PRIVATE
  keyleaf::dataset keyleaf::study keyleaf::ycsb CLI11::CLI11 nlohmann_json::nlohmann_json absl::strings
  PkgConfig::LIBEDIT)
set_source_files_properties(command_line.cc PROPERTIES
  COMPILE_DEFINITIONS KEYLEAF_VERSION="${PROJECT_VERSION}")
keyleaf_warnings(keyleaf)

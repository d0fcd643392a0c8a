add_library(keyleaf_study STATIC
  bar_chart.cc data_sources.cc escaping.cc experiment.cc html_report.cc picture.cc picture_dot.cc
  report_files.cc results.cc sample.cc scratch_index.cc signal_watch.cc trial.cc)
add_library(keyleaf::study ALIAS keyleaf_study)
target_link_libraries(keyleaf_study PUBLIC keyleaf::dataset)
keyleaf_warnings(keyleaf_study)

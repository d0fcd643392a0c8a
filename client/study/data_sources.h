// Where an experiment's data comes from. Both functions find bad input before any trial runs.
#pragma once

#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <vector>

#include "study/experiment.h"

namespace keyleaf::study {

struct Recipe {
  std::vector<std::uint32_t> fields{5, 10, 20};
  std::vector<std::uint32_t> volumes{500, 2000, 5000};  // Records inserted.
  std::uint64_t search_percent = 50;                    // Of the volume, like the deletes.
  std::uint64_t delete_percent = 10;
  std::uint64_t seed = dataset::Workload().seed;
};

// One for each field count and volume.
Result<std::vector<DataSource>> generated_sources(const Recipe& recipe);

// The paths, with each directory replaced by its .csv and .csv.gz files in order of name.
Result<std::vector<std::string>> expand_directories(std::span<const std::string> paths);
using FileOpener = std::function<Result<dataset::InputFile>(const std::string& path)>;
// One for each SIOgen file. The notices must outlive them.
Result<std::vector<DataSource>> file_sources(std::span<const std::string> paths,
                                             const FileOpener& open,
                                             const dataset::TableOptions& options,
                                             dataset::Notices& notices);

}  // namespace keyleaf::study

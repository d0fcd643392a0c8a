#include "study/data_sources.h"

#include <fmt/core.h>

#include <algorithm>
#include <cstring>
#include <filesystem>
#include <functional>
#include <memory>

#include "keyleaf/limits.h"

namespace keyleaf::study {
namespace {

namespace fs = std::filesystem;
using dataset::bad_input;

Result<> check_count(std::size_t sources) {
  if (sources <= limits::kMaxExperimentSamples) return {};
  return bad_input(fmt::format("an experiment takes at most {} sets of data (run several)",
                               limits::kMaxExperimentSamples));
}

Result<> add_files_in(const std::string& directory, std::vector<std::string>& paths) {
  const auto before = std::ssize(paths);
  std::error_code error;
  for (fs::directory_iterator entry(directory, error), end; !error && entry != end;
       entry.increment(error)) {
    const std::string path = entry->path();
    if (path.ends_with(".csv") || path.ends_with(".csv.gz")) paths.push_back(path);
    if (Result<> few = check_count(paths.size()); !few) return few;
  }
  if (error) return dataset::cannot("list", directory, error);
  if (std::ssize(paths) == before) {
    return bad_input(directory + " holds no .csv or .csv.gz file (name the files themselves)");
  }
  // This order puts fields_5 before fields_10.
  std::sort(paths.begin() + before, paths.end(), [](const auto& left, const auto& right) {
    return ::strverscmp(left.c_str(), right.c_str()) < 0;
  });
  return {};
}

// The file's own name, unless another of the files has it too.
std::string short_name(const std::string& path, std::span<const std::string> paths) {
  const auto name_of = [](const fs::path& each) { return each.filename().string(); };
  return std::ranges::count(paths, name_of(path), name_of) == 1 ? name_of(path) : path;
}

}  // namespace

Result<std::vector<DataSource>> generated_sources(const Recipe& recipe) {
  if (Result<> few = check_count(recipe.fields.size() * recipe.volumes.size()); !few) {
    return std::unexpected(few.error());
  }
  std::vector<DataSource> sources;
  for (const std::uint32_t fields : recipe.fields) {
    for (const std::uint64_t volume : recipe.volumes) {
      const dataset::Workload workload{.attributes = fields,
                                       .insertions = volume,
                                       .deletions = volume * recipe.delete_percent / 100,
                                       .searches = volume * recipe.search_percent / 100,
                                       .seed = recipe.seed};
      if (Result<> fits = check_size(workload); !fits) return std::unexpected(fits.error());
      sources.push_back({fmt::format("gen-a{}-i{}", fields, volume), fields,
                         std::bind_front(generate_sample, workload)});
    }
  }
  return sources;
}

Result<std::vector<std::string>> expand_directories(std::span<const std::string> paths) {
  std::vector<std::string> files;
  for (const std::string& path : paths) {
    if (std::error_code unknown; !fs::is_directory(path, unknown)) {
      files.push_back(path);
    } else if (Result<> added = add_files_in(path, files); !added) {
      return std::unexpected(added.error());
    }
  }
  return files;
}

Result<std::vector<DataSource>> file_sources(std::span<const std::string> paths,
                                             const FileOpener& open,
                                             const dataset::TableOptions& options,
                                             dataset::Notices& notices) {
  if (Result<> few = check_count(paths.size()); !few) return std::unexpected(few.error());
  std::vector<DataSource> sources;
  for (const std::string& path : paths) {
    if (std::ranges::count(paths, path) > 1)
      return bad_input(path + " is named twice (name it once)");
    auto opened = open(path);
    if (!opened) return std::unexpected(opened.error());
    const auto file = std::make_shared<dataset::InputFile>(std::move(*opened));
    const auto read = [file, options, &notices](const std::stop_token& token) {
      return read_sample(*file, options, notices, token);
    };
    const auto sample = read({});
    if (!sample) return std::unexpected(sample.error());
    sources.push_back({short_name(path, paths), sample->fields, read});
  }
  return sources;
}

}  // namespace keyleaf::study

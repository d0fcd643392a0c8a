// Reads lines from the terminal with libedit: editing, history and completion.
#pragma once

#include <histedit.h>

#include <functional>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace keyleaf::cli {

class LineEditor {
 public:
  // Gives the words that begin with `start` and may follow `before`, sorted.
  using Completer = std::function<std::vector<std::string>(std::span<const std::string> before,
                                                           std::string_view start)>;

  // With an empty path, the history is forgotten at the end.
  LineEditor(std::string history_path, Completer completer);
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;

  // Without its line end. A line that a signal cuts short is empty, and the end is nothing.
  std::optional<std::string> read(std::string prompt);

 private:
  static LineEditor& owner_of(EditLine* editor);
  unsigned char complete();
  void remember(const std::string& line);

  std::string history_path_;
  Completer completer_;
  std::string prompt_;
  std::unique_ptr<History, void (*)(History*)> history_;
  std::unique_ptr<EditLine, void (*)(EditLine*)> editor_;
};

}  // namespace keyleaf::cli

#include "cli/line_editor.h"

#include <fcntl.h>
#include <langinfo.h>
#include <sys/stat.h>

#include <algorithm>
#include <cerrno>
#include <clocale>
#include <cstdio>
#include <cwchar>
#include <utility>

#include "cli/output.h"
#include "cli/words.h"
#include "dataset/file_descriptor.h"
#include "dataset/text.h"
#include "keyleaf/limits.h"

namespace keyleaf::cli {
namespace {

// NOLINTBEGIN(concurrency-mt-unsafe): no other thread of ours depends on the locale.
// In a locale that knows only ASCII, libedit would silently drop every other letter typed.
void adopt_locale() {
  std::setlocale(LC_CTYPE, "");
  if (std::string_view(::nl_langinfo(CODESET)) == "ANSI_X3.4-1968") {
    std::setlocale(LC_CTYPE, "C.UTF-8");
  }
}
// NOLINTEND(concurrency-mt-unsafe)

// The prompt goes to standard error, so that results can be redirected on their own.
EditLine* start_editor() {
  adopt_locale();
  return ::el_init("keyleaf", stdin, stderr, stderr);
}

// The whole characters that all of the sorted words begin with.
std::string_view shared_start(const std::vector<std::string>& words) {
  const std::string& first = words.front();
  std::string_view shared(first.begin(), std::ranges::mismatch(first, words.back()).in1);
  while (!dataset::is_utf8(shared)) shared.remove_suffix(1);
  return shared;
}

void list_words(const std::vector<std::string>& words) {
  constexpr std::size_t kScreenWidth = 80;
  const std::size_t width = std::ranges::max(words, {}, &std::string::size).size() + 2;
  const std::size_t per_line = std::max<std::size_t>(1, kScreenWidth / width);
  std::string text;
  for (std::size_t at = 0; at < words.size(); ++at) {
    text += at % per_line == 0 ? "\n" : std::string(width - words[at - 1].size(), ' ');
    text += words[at];
  }
  write_to_standard_error(text + '\n');
}

}  // namespace

LineEditor::LineEditor(std::string history_path, Completer completer)
    : history_path_(std::move(history_path)),
      completer_(std::move(completer)),
      history_(::history_init(), ::history_end),
      editor_(start_editor(), ::el_end) {
  HistEvent event;
  ::history(history_.get(), &event, H_SETSIZE, limits::kMaxHistoryLines);
  ::history(history_.get(), &event, H_SETUNIQUE, 1);
  // A file that is there but is no history must not be overwritten with one.
  struct stat file{};
  if (::stat(history_path_.c_str(), &file) == 0 && !S_ISREG(file.st_mode)) {
    history_path_.clear();
  } else if (file.st_size > 0 &&
             ::history(history_.get(), &event, H_LOAD, history_path_.c_str()) < 0) {
    tell(std::exchange(history_path_, "") +
         " cannot be read as a history, so none is kept (see KEYLEAF_HISTORY)");
  }

  EditLine* editor = editor_.get();
  ::el_set(editor, EL_CLIENTDATA, this);
  ::el_set(editor, EL_EDITOR, "emacs");
  ::el_set(editor, EL_SIGNAL, 1);
  ::el_set(editor, EL_HIST, ::history, history_.get());
  ::el_set(editor, EL_PROMPT, +[](EditLine* self) { return owner_of(self).prompt_.data(); });
  // The narrow call would make wide copies of these strings, and never free them.
  ::el_wset(
      editor, EL_ADDFN, L"keyleaf-complete", L"Complete a word",
      +[](EditLine* self, std::wint_t /*key*/) { return owner_of(self).complete(); });
  for (const auto& [key, action] :
       {std::pair{"^I", "keyleaf-complete"}, std::pair{"^R", "em-inc-search-prev"},
        std::pair{"^W", "ed-delete-prev-word"}, std::pair{"\\e[3~", "ed-delete-next-char"},
        std::pair{"\\e[1~", "ed-move-to-beg"}, std::pair{"\\e[4~", "ed-move-to-end"}}) {
    ::el_set(editor, EL_BIND, key, action, nullptr);
  }
  ::el_source(editor, nullptr);  // The user's ~/.editrc.
}

std::optional<std::string> LineEditor::read(std::string prompt) {
  prompt_ = std::move(prompt);
  // Before the prompt shows, or keys pressed at once would be handled by the terminal instead.
  ::el_set(editor_.get(), EL_PREP_TERM, 1);
  int count = 0;
  const char* typed = ::el_gets(editor_.get(), &count);
  if (typed == nullptr) {
    const bool cut_short = count < 0 && errno == EINTR;
    write_to_standard_error(cut_short ? "^C\n" : "\n");
    return cut_short ? std::optional<std::string>("") : std::nullopt;
  }
  std::string line = typed;
  if (line.ends_with('\n')) line.pop_back();
  remember(line);
  return line;
}

LineEditor& LineEditor::owner_of(EditLine* editor) {
  void* owner = nullptr;
  ::el_get(editor, EL_CLIENTDATA, &owner);
  return *static_cast<LineEditor*>(owner);
}

unsigned char LineEditor::complete() {
  const LineInfo* line = ::el_line(editor_.get());
  Words words = split_words({line->buffer, line->cursor});
  if (words.has_comment || words.open_quote == '\\') return CC_ERROR;
  std::string start;
  if (words.last_is_open) {
    start = std::move(words.list.back());
    words.list.pop_back();
  }
  const std::vector<std::string> offers = completer_(words.list, start);
  if (offers.empty()) return CC_ERROR;

  const std::string_view shared = shared_start(offers);
  std::string addition =
      typed_form(shared.substr(std::min(start.size(), shared.size())), words.open_quote);
  if (offers.size() == 1 && !shared.ends_with('/')) {
    if (words.open_quote != '\0') addition += words.open_quote;
    addition += ' ';
  }
  if (addition.empty()) {
    list_words(offers);
    return CC_REDISPLAY;
  }
  return ::el_insertstr(editor_.get(), addition.c_str()) == 0 ? CC_REFRESH : CC_ERROR;
}

// A line that starts with a space is left out, as a way to keep a secret value off the disk.
void LineEditor::remember(const std::string& line) {
  if (line.empty() || line.starts_with(' ')) return;
  HistEvent event;
  ::history(history_.get(), &event, H_ENTER, line.c_str());
  if (history_path_.empty()) return;
  // libedit would create the file readable by all.
  const dataset::FileDescriptor file(
      ::open(history_path_.c_str(), O_WRONLY | O_CREAT | O_CLOEXEC, S_IRUSR | S_IWUSR));
  if (!file || ::history(history_.get(), &event, H_SAVE, history_path_.c_str()) < 0) {
    tell(dataset::cannot("save the history to", history_path_).error().message +
         " (see KEYLEAF_HISTORY)");
    history_path_.clear();
  }
}

}  // namespace keyleaf::cli

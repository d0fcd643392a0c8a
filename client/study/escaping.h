// Puts users' bytes into pictures and reports so that they stay text there.
#pragma once

#include <string>
#include <string_view>

#include "keyleaf/client/record.h"

namespace keyleaf::study {

// An integer or a plain word as it is; any other key in double quotes, with backslash escapes. No
// two keys of an index share a label, and none can be mistaken for a picture's punctuation.
std::string key_label(const client::Key& key);

// For the text and the attributes of HTML, of SVG and of Graphviz's tables.
std::string markup_text(std::string_view bytes);

std::string replaced(std::string_view text, std::string_view from, std::string_view to);

}  // namespace keyleaf::study

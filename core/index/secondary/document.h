// A value of a secondary index's base, read as JSON.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string_view>
#include <variant>

#include "index/secondary/path.h"

namespace keyleaf::index {

// It is parsed when it is first searched, and so once for any number of indexes. It keeps its
// memory for the next value.
class Document {
 public:
  // A number is an integer if it is whole, and exactly that.
  using Scalar = std::variant<std::string_view, std::int64_t, double>;

  Document();
  Document(const Document&) = delete;
  Document& operator=(const Document&) = delete;
  ~Document();

  // They must last as long as it is used.
  void reset(std::string_view bytes) {
    bytes_ = bytes;
    is_parsed_ = false;
  }
  std::string_view bytes() const { return bytes_; }

  // Visits the strings and numbers at the path. An array stands for each of its elements. What is
  // not JSON, or is past limits::kMaxDocumentDepth, has none.
  void find(const MemberPath& path, const std::function<void(const Scalar&)>& visit);

 private:
  struct Parsed;

  void parse();

  std::string_view bytes_;
  bool is_parsed_ = false;
  std::unique_ptr<Parsed> parsed_;
};

}  // namespace keyleaf::index

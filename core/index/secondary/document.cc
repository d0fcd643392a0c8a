// Replicas and recovery must find the same keys whatever their version of simdjson, so nothing here
// rests on what its versions do differently: byte order marks, and the type of a number such as -0.
#include "index/secondary/document.h"

#include <simdjson.h>

#include <cmath>
#include <new>
#include <optional>
#include <span>

#include "keyleaf/limits.h"

namespace keyleaf::index {
namespace {

using Element = simdjson::dom::element;
using ScalarVisitor = std::function<void(const Document::Scalar&)>;

// Past this, a double may be another number that was rounded.
constexpr double kExactIntegers = 0x1p53;

bool opens_container(std::string_view text) {
  const std::size_t first = text.find_first_not_of(" \t\r\n");
  return first != std::string_view::npos && (text[first] == '{' || text[first] == '[');
}

void visit_scalar(Element element, const ScalarVisitor& visit) {
  if (element.is_string()) return visit(element.get_string().value_unsafe());
  if (element.is_int64()) return visit(element.get_int64().value_unsafe());
  if (!element.is_number()) return;
  const double number = element.get_double().value_unsafe();
  if (std::abs(number) >= kExactIntegers || std::trunc(number) != number) return visit(number);
  visit(static_cast<std::int64_t>(number));
}

// NOLINTNEXTLINE(misc-no-recursion): the parser has bounded the depth.
void follow(Element element, std::span<const std::string> path, const ScalarVisitor& visit) {
  if (simdjson::dom::array array; element.get(array) == simdjson::SUCCESS) {
    for (const Element each : array) follow(each, path, visit);
    return;
  }
  if (path.empty()) return visit_scalar(element, visit);
  if (Element member; element.at_key(path.front()).get(member) == simdjson::SUCCESS) {
    follow(member, path.subspan(1), visit);
  }
}

}  // namespace

struct Document::Parsed {
  simdjson::dom::parser parser;
  std::optional<Element> root;
};

Document::Document() = default;
Document::~Document() = default;

void Document::parse() {
  if (!parsed_) {
    auto fresh = std::make_unique<Parsed>();
    // simdjson refuses a document that reaches the depth it is given.
    if (fresh->parser.allocate(bytes_.size(), limits::kMaxDocumentDepth + 1) != simdjson::SUCCESS) {
      throw std::bad_alloc();
    }
    parsed_ = std::move(fresh);
  }
  parsed_->root.reset();
  if (opens_container(bytes_)) {
    Element root;
    const simdjson::error_code error =
        parsed_->parser.parse(bytes_.data(), bytes_.size()).get(root);
    if (error == simdjson::MEMALLOC) throw std::bad_alloc();
    if (error == simdjson::SUCCESS) parsed_->root = root;
  }
  is_parsed_ = true;
}

void Document::find(const MemberPath& path, const ScalarVisitor& visit) {
  if (!is_parsed_) parse();
  if (const std::optional<Element>& root = parsed_->root) follow(*root, path, visit);
}

}  // namespace keyleaf::index

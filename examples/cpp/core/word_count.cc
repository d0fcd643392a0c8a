// Embeds the engine: adds the words on standard input to the counts kept in a directory, and
// prints all counts in the order of their words.
//
//   echo to be or not to be | word_count counts
#include <keyleaf/database.h>

#include <exception>
#include <iostream>
#include <stdexcept>
#include <string>
#include <utility>

namespace {

template <typename T>
T or_throw(keyleaf::Result<T> result) {
  if (!result) throw std::runtime_error(result.error().message);
  return *std::move(result);
}

// The default index takes its shape, here byte keys, from its first insert.
void count(keyleaf::Database& database, const std::string& word) {
  const keyleaf::Key key(word);
  const keyleaf::Index index = or_throw(database.index(keyleaf::kDefaultIndex));
  std::string stored;
  const bool seen = or_throw(index.search(key, stored));
  const std::string total = std::to_string(seen ? std::stoll(stored) + 1 : 1);

  keyleaf::Batch batch;
  batch.add({.action = keyleaf::Action::kInsert, .key = key, .value = {total}});
  keyleaf::Answers answers;
  or_throw(database.apply(batch, answers));
}

void print_counts(const keyleaf::Database& database) {
  const keyleaf::Index index = or_throw(database.index(keyleaf::kDefaultIndex));
  keyleaf::Scan scan = or_throw(index.scan({}));
  const auto print = [](keyleaf::Key word, keyleaf::Value total) {
    std::cout << word.bytes() << ' ' << total.bytes << '\n';
    return true;
  };
  for (bool more = true; more;) more = or_throw(scan.next(print));
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) {
    std::cerr << "usage: word_count DIRECTORY < TEXT\n";
    return 2;
  }
  try {
    const auto database = or_throw(keyleaf::Database::open({.directory = argv[1]}));
    for (std::string word; std::cin >> word;) count(*database, word);
    print_counts(*database);
    or_throw(database->close());
  } catch (const std::exception& error) {
    std::cerr << "word_count: " << error.what() << '\n';
    return 1;
  }
}

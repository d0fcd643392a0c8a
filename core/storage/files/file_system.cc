#include "keyleaf/file_system.h"

#include <algorithm>

#include "storage/fault.h"

namespace keyleaf {

Result<> File::allocate(std::uint64_t length) {
  return capture([&] {
    const std::string zeros(std::size_t{64} * 1024, '\0');
    for (std::uint64_t end = unwrap(size()); end < length; end += zeros.size()) {
      unwrap(write(end, std::string_view(zeros).substr(0, length - end)));
    }
  });
}

}  // namespace keyleaf

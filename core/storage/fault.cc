#include "storage/fault.h"

namespace keyleaf {

void throw_fault(ErrorCode code, fmt::string_view format, fmt::format_args arguments) {
  throw Fault({code, fmt::vformat(format, arguments)});
}

}  // namespace keyleaf

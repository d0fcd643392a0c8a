// libraft's header, made fit for C++. Only core.cc includes it.
#pragma once

// Its checks of its own layout take the size of unnamed structs, which C++ does not allow.
// NOLINTBEGIN
#pragma push_macro("static_assert")
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Wkeyword-macro"
#endif
#undef static_assert
#define static_assert(...)
extern "C" {
#include <raft.h>
}
#pragma pop_macro("static_assert")
#ifdef __clang__
#pragma clang diagnostic pop
#endif
// NOLINTEND

static_assert(RAFT_VERSION_NUMBER == 2201,
              "later versions change who owns what raft_step is given");

#include <cstdio>

#include "phanes/core/instruction_set.hpp"

// The linker would merge this with its namesakes, if it saw them.
[[gnu::noinline]] inline const char* compiled_for() { return phanes::instruction_set.data(); }

namespace {
[[maybe_unused]] const int written = std::printf("initialized %s\n", compiled_for());
}

extern "C" void sample() { std::printf("ran %s\n", compiled_for()); }

// The start of the portable program.
#include <cstdio>

#include "choice.hpp"
#include "phanes/app/commands.hpp"

extern "C" int main_avx2(int argument_count, char** arguments);
extern "C" int main_avx512(int argument_count, char** arguments);

int main(int argument_count, char** arguments) {
  try {
    return phanes::portable::choose(phanes::app::main, main_avx2, main_avx512)(argument_count, arguments);
  } catch (const phanes::InputError& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return phanes::app::bad_input;
  }
}

#include "choice.hpp"

extern "C" void sample();
extern "C" void sample_avx2();
extern "C" void sample_avx512();

// NOLINTNEXTLINE(bugprone-exception-escape): the test looks for the message
int main() { phanes::portable::choose(sample, sample_avx2, sample_avx512)(); }

#pragma once

#include <cstdlib>
#include <span>
#include <string_view>

#include "phanes/core/errors.hpp"

// The linker marks the ends of the sections that copies.cmake makes. A copy with no initializers has none.
using Initializer = void (*)();
// NOLINTBEGIN(*-reserved-identifier,*-c-arrays,*-identifier-naming): the linker's names
extern "C" [[gnu::weak, gnu::visibility("hidden")]] const Initializer __start_initializers_avx2[],
    __stop_initializers_avx2[], __start_initializers_avx512[], __stop_initializers_avx512[];
// NOLINTEND(*-reserved-identifier,*-c-arrays,*-identifier-naming)

namespace phanes::portable {

// Initializes the best copy that the processor can run and PHANES_INSTRUCTION_SET allows, and returns its entry.
// Call it once.
template <class Entry>
Entry& choose(Entry& baseline, Entry& avx2, Entry& avx512) {
  const char* given = std::getenv("PHANES_INSTRUCTION_SET");
  const std::string_view limit = given == nullptr || *given == 0 ? "avx512" : given;
  if (limit != "avx512" && limit != "avx2" && limit != "baseline")
    throw InputError("PHANES_INSTRUCTION_SET is '{}', and must be avx512, avx2 or baseline.", limit);
  __builtin_cpu_init();
  if (limit == "baseline" ||
      !(__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") && __builtin_cpu_supports("bmi2")))
    return baseline;
  const bool is_wide = limit == "avx512" && __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
                       __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd");
  for (const Initializer initialize : is_wide
                                          ? std::span(&__start_initializers_avx512[0], &__stop_initializers_avx512[0])
                                          : std::span(&__start_initializers_avx2[0], &__stop_initializers_avx2[0]))
    initialize();
  return is_wide ? avx512 : avx2;
}

}  // namespace phanes::portable

#pragma once

#include <string_view>

namespace phanes {

// What this code is compiled for. The bits of a result may differ from one to another.
#if defined(__AVX512F__)
inline constexpr std::string_view instruction_set = "avx512";
#elif defined(__AVX2__)
inline constexpr std::string_view instruction_set = "avx2";
#elif defined(__ARM_NEON)
inline constexpr std::string_view instruction_set = "neon";
#else
inline constexpr std::string_view instruction_set = "baseline";
#endif

}  // namespace phanes

include(CheckCXXCompilerFlag)
include(CheckCXXSymbolExists)

add_compile_options(-Wall -Wextra -Wshadow -Wno-psabi -Wno-ignored-attributes -Wno-missing-field-initializers)
if(PHANES_WARNINGS_AS_ERRORS)
  add_compile_options(-Werror)
endif()

# The same bits on any ranks: a cell's arithmetic must not depend on which copy of a loop it meets.
add_compile_options(-ffp-contract=off)

# These change no result. Without the last, GCC copies the limiter's division into each branch.
add_compile_options(-fno-trapping-math -fno-math-errno $<$<CXX_COMPILER_ID:GNU>:-fno-thread-jumps>)

if(PHANES_NATIVE)
  add_compile_options(-march=native)
endif()

# Compilers are shy of the widest vectors. GCC also copies vectors in halves, which stalls the load that follows.
block()
  if(PHANES_NATIVE)
    set(CMAKE_REQUIRED_FLAGS -march=native)
  endif()
  unset(PHANES_HAS_AVX512 CACHE)  # the answers change with PHANES_NATIVE and the flags
  unset(PHANES_HAS_AVX2 CACHE)
  check_cxx_symbol_exists(__AVX512F__ "" PHANES_HAS_AVX512)
  check_cxx_symbol_exists(__AVX2__ "" PHANES_HAS_AVX2)
  check_cxx_compiler_flag(-mmove-max=256 PHANES_HAS_MOVE_FLAG)
endblock()
set(phanes_tuning_for_avx512 -mprefer-vector-width=512)
set(phanes_tuning_for_avx2 $<$<BOOL:${PHANES_HAS_MOVE_FLAG}>:-mmove-max=256> $<$<BOOL:${PHANES_HAS_MOVE_FLAG}>:-mstore-max=256>)
if(PHANES_HAS_AVX512)
  add_compile_options(${phanes_tuning_for_avx512})
elseif(PHANES_HAS_AVX2)
  add_compile_options(${phanes_tuning_for_avx2})
endif()

# Highway follows the compiler's target. Vectors whose size is unknown at compile time cannot be members of a class.
add_compile_definitions(HWY_COMPILE_ONLY_STATIC HWY_DISABLE_PCLMUL_AES
                        "HWY_DISABLED_TARGETS=(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# GCC 12 warns falsely inside std::string (its bug 105329).
add_compile_options($<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)

# Clang warns of each `omp simd` loop that it leaves scalar, also in set-up code where that costs nothing.
add_compile_options($<$<CXX_COMPILER_ID:Clang>:-Wno-pass-failed>)

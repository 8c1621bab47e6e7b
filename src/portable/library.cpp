// The portable chemistry library's choice of kernels.
#include "choice.hpp"
#include "phanes/chemistry/kernels.hpp"

namespace phanes::chemistry {

extern "C" const Kernels phanes_kernels_avx2, phanes_kernels_avx512;

const Kernels& kernels() {
  static const Kernels& chosen = portable::choose(phanes_kernels, phanes_kernels_avx2, phanes_kernels_avx512);
  return chosen;
}

}  // namespace phanes::chemistry

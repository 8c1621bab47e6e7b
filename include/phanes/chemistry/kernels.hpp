#pragma once

#include "phanes/chemistry/methods.hpp"

namespace phanes::chemistry {

// The solver's work on cells, once its arguments have been checked. A portable library has these once for each
// instruction set, so nothing that they take may depend on the width of a vector.
struct Kernels {
  Report (*advance)(const SolverCall& call);
  void (*describe)(const SolverCall& call, const ExtendedDescription& result);
};

// Those compiled with the caller.
extern "C" const Kernels phanes_kernels;

// Those to use.
const Kernels& kernels();

}  // namespace phanes::chemistry

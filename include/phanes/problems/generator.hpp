#pragma once

#include <complex>

#include "phanes/problems/problem.hpp"
#include "phanes/problems/spectrum.hpp"
#include "phanes/problems/two_fluid.hpp"

namespace phanes::problems {

// One universe out of all that have the same spectrum.
struct Realization {
  Index seed = 1;
  bool fixed_amplitudes = false;
  bool invert_phases = false;

  // With a mean square of 1, and the conjugate of that for the opposite wave.
  std::complex<double> noise(const Index3& waves) const;
};

struct Generator {
  Spectrum spectrum;  // of the linear density today
  Realization realization;
  int order = 2;
  std::optional<TwoFluids> two_fluids;  // otherwise the gas follows the dark matter

  // The gas takes the Eulerian density and velocity at that order. A particle starts from each cell's lower corner.
  void generate(const Context& context, const Loading& target) const;
};

// The longest wave vector of the finest grid that has modes of its own, in h/Mpc.
double highest_k(const Context& context);

}  // namespace phanes::problems

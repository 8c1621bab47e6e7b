#pragma once

#include "phanes/chemistry/extended.hpp"
#include "phanes/core/equation_of_state.hpp"

namespace phanes::chemistry {

inline double grueneisen(const ExtendedSettings& settings) { return EquationOfState{settings.gamma}.grueneisen(); }

// The arguments of one call to the solver.
struct SolverCall {
  const ExtendedSettings& settings;
  const Tables& tables;
  const ExtendedCells& cells;
  std::span<const Range> runs;
  double dt;
  const Radiation& radiation;
  Processes processes;
};

// Each leaves unchanged, and lists as failed, the cells that it cannot finish.
Report advance_by_bdf(const SolverCall& call);
Report advance_photoionized(const SolverCall& call);  // six species, with reactions and heat, at a constant density
Report advance_by_rosenbrock(const SolverCall& call);
Report advance_by_cvode(const SolverCall& call, double tolerance);  // with no species in equilibrium

}  // namespace phanes::chemistry

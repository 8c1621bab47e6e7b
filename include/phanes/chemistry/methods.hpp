#pragma once

#include <algorithm>
#include <optional>

#include "phanes/chemistry/extended.hpp"
#include "phanes/core/equation_of_state.hpp"

namespace phanes::chemistry {

inline double grueneisen(const ExtendedSettings& settings) { return EquationOfState{settings.gamma}.grueneisen(); }

inline bool is_possible(const Radiation& radiation) {
  const auto is_amount = [](double value) { return value >= 0 && value < 1e30; };
  return std::ranges::all_of(radiation.rates, is_amount) && std::ranges::all_of(radiation.heating, is_amount) &&
         is_amount(radiation.cmb_temperature);
}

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

struct CvodeLimits {
  double tolerance;
  double most_drift = 1e-6;               // of each element's nuclei, beyond which a cell has failed
  std::optional<double> least_protons{};  // an absolute tolerance, in place of that of the other species
};

// Each leaves unchanged, and lists as failed, the cells that it cannot finish.
Report advance_by_bdf(const SolverCall& call);
Report advance_photoionized(const SolverCall& call);  // six species, with reactions and heat, at a constant density
Report advance_by_rosenbrock(const SolverCall& call);
Report advance_by_cvode(const SolverCall& call, const CvodeLimits& limits);  // with no species in equilibrium

void describe_cells(const SolverCall& call, const ExtendedDescription& result);  // of the call's first run

}  // namespace phanes::chemistry

#include "phanes/chemistry/solver.hpp"

#include "phanes/chemistry/network_descriptor.hpp"

namespace phanes::chemistry {
namespace {

template <class Longer, class Shorter>
Longer padded(const Shorter& values) {
  Longer result{};
  std::ranges::copy(values, result.begin());
  return result;
}

// Only the fractions that the solver needs are taken, as Cells promises.
ExtendedCells extended(const Cells& cells, const Settings& settings) {
  ExtendedCells result{cells.density, cells.energy, {}, cells.density_unit, cells.energy_unit, cells.remainder};
  std::copy_n(cells.fractions.begin(), settings.carried(), result.fractions.begin());
  return result;
}

}  // namespace

Solver::Solver(const Settings& settings)
    : settings_(settings), extended_(std::make_shared<const ExtendedSolver>(ExtendedSettings{settings})) {}

Report Solver::advance(const Cells& cells, std::span<const Range> runs, double dt, const Radiation& radiation,
                       const Processes& processes) const {
  return extended_->advance(extended(cells, settings_), runs, dt, radiation, processes);
}

void Solver::set_temperature(const Cells& cells, Index count, const double* temperature) const {
  extended_->set_temperature(extended(cells, settings_), count, temperature);
}

void Solver::describe(const Cells& cells, const Range& run, const Radiation& radiation,
                      const Description& result) const {
  extended_->describe(
      extended(cells, settings_), run, radiation,
      {result.temperature, padded<decltype(ExtendedDescription::abundances)>(result.abundances), result.cooling_time});
}

double specific_energy(const Settings& settings, const Abundances& abundances, double temperature) {
  return specific_energy(ExtendedSettings{settings}, padded<ExtendedAbundances>(abundances), temperature);
}

}  // namespace phanes::chemistry

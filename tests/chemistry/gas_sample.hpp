#pragma once

#include "phanes/chemistry/extended.hpp"
#include "support.hpp"

namespace phanes::chemistry {

// Cells to hand to a solver.
struct GasSample {
  struct Cell {
    double temperature = 0;
    Abundances y{};
  };

  explicit GasSample(const Settings& chosen) : settings(chosen) {}

  void add(double nuclei, double temperature, const Abundances& ions) {
    Abundances y = with_neutrals(ions, settings.hydrogen_fraction);
    for (double& abundance : y) abundance = larger(abundance, 0);
    density.push_back(nuclei * constants::hydrogen_mass / settings.hydrogen_fraction);
    energy.push_back(specific_energy(settings, y, temperature));
    for (int s = 0; s < heavy_species; ++s) fractions[s].push_back(y[s] * facts[s].mass() * settings.hydrogen_fraction);
  }

  template <class Kind = Cells>
  Kind cells() {
    Kind result{.density = density.data(), .energy = energy.data()};
    for (int s = 0; s < heavy_species; ++s) result.fractions[s] = fractions[s].data();
    return result;
  }

  // These take a Solver or an ExtendedSolver.
  template <class Any>
  using CellsFor = std::conditional_t<std::is_same_v<Any, Solver>, Cells, ExtendedCells>;

  template <class Any>
  Report advance(const Any& solver, double dt, const Radiation& radiation = {}, const Processes& processes = {}) {
    return solver.advance(cells<CellsFor<Any>>(), std::array{Range{0, std::ssize(density)}}, dt, radiation, processes);
  }

  template <class Any>
  Cell describe(const Any& solver, Index i, const Radiation& radiation = {}) {
    Cell cell;
    std::conditional_t<std::is_same_v<Any, Solver>, Description, ExtendedDescription> description{&cell.temperature};
    for (int s = 0; s < species_count; ++s) description.abundances[s] = &cell.y[s];
    solver.describe(cells<CellsFor<Any>>(), {i, i + 1}, radiation, description);
    return cell;
  }

  Settings settings;
  std::vector<double> density, energy;
  std::array<std::vector<double>, heavy_species> fractions;
};

inline Settings using_method(Method method) { return {.method = method, .tolerance = default_tolerance(method)}; }

}  // namespace phanes::chemistry

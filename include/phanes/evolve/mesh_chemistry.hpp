#pragma once

#include "phanes/chemistry/extended.hpp"
#include "phanes/core/step.hpp"
#include "phanes/evolve/reductions.hpp"
#include "phanes/evolve/settings.hpp"

namespace phanes::evolve {

// The gas of a grid as the chemistry takes it, at a scale factor. It is writable, but Solver::describe only reads it.
chemistry::ExtendedCells as_cells(const mesh::Gas& gas, const chemistry::ExtendedSettings& settings, double a);

// Hands a grid's cells to the chemistry, on all threads.
class MeshChemistry {
 public:
  // `rows` are the ranges of memory to advance, each within one row of the block. The solver has the run's settings.
  MeshChemistry(const Settings& settings, chemistry::ExtendedSolver solver, mesh::Level& level,
                std::span<const Range> rows);

  const chemistry::ExtendedSolver& solver() const { return solver_; }

  // Works at the density and the radiation of the middle of the step. Returns the place of the first cell that failed.
  std::optional<Index> advance(const Step& step, const chemistry::Processes& processes, LocalReductions& local,
                               const parallel::Schedule& schedule);

  // For a tree of one grid. It marks as not advected, for the next step, the species whose transport would change
  // nothing: those that are absent, and the commonest form of an element, which the constraints replace anyway.
  void skip_needless_transport(const Reductions& reductions);

  // For gas that another solver has left: H- and H2+ start from equilibrium, or give up their nuclei.
  void take_over(const Clock& clock) const;

  // A one-zone parameter file that repeats a cell's step.
  std::string as_zone(Index place, const Step& step) const;

 private:
  void set_heating_factors(std::span<const Range> rows);

  const Settings& settings_;
  mesh::Level& level_;
  chemistry::ExtendedSolver solver_;
  chemistry::NetworkDescriptor network_ = chemistry::descriptor_of(solver_.settings());
  std::span<const Range> rows_;
  Index cell_count_ = 0;
  std::optional<chemistry::Species> remainder_;  // as in chemistry::ExtendedCells
  mesh::Field heating_factors_;                  // if the heating depends on the density
};

}  // namespace phanes::evolve

#pragma once

#include "phanes/amr/coarse_fine.hpp"
#include "phanes/amr/reflux.hpp"
#include "phanes/amr/restriction.hpp"
#include "phanes/amr/tree.hpp"
#include "phanes/core/timers.hpp"
#include "phanes/evolve/failures.hpp"
#include "phanes/evolve/mesh_chemistry.hpp"
#include "phanes/gravity/poisson.hpp"
#include "phanes/hydro/ghost_fill.hpp"
#include "phanes/hydro/sources.hpp"
#include "phanes/hydro/transport.hpp"

namespace phanes::evolve {

// The stages of a step on one grid of a tree, and the grid's exchanges with its parent. Every call is collective
// among the ranks of the grid, or of the parent for an exchange. It does nothing where this rank lacks what it works
// on, such as gas, species, gravity, a parent or a block.
class GridStepper {
 public:
  // `is_only_grid` promises that the grid will never have a parent or a child.
  GridStepper(const Settings& settings, amr::Tree& tree, Index grid, GridStepper* parent, bool is_only_grid,
              Timers& timers);
  GridStepper(const GridStepper&) = delete;
  GridStepper& operator=(const GridStepper&) = delete;

  // This comes before steppers are made for a grid's new children.
  void forget_children(amr::CellRuns new_runs);

  bool is_held() const { return level.grid.is_held(); }

  void apply_sources(const Step& step);
  void transport(const Step& step);
  // Applies the second-order scheme's pending pressure and viscosity, after fill_ghosts_for_closing_sources.
  void apply_closing_sources();

  // On the cells that no child covers.
  void run_chemistry(const Step& step, const chemistry::Processes& processes,
                     const parallel::Schedule& schedule = parallel::at_once);

  // At the start of the parent's step: its potential, and for a grid with no particles its dark matter.
  void copy_parents_gravity();

  // Sets the potential, from the gas and the deposit. The density `background` is subtracted from the source.
  double solve_gravity(double background);

  // Spreads the particles over two cells from now on, for gravity.
  void smooth_particles();

  void kick_gas(double kick);

  // Ghost cells. `source_share` is this step's fraction of the parent's step. The fills for sources
  // first update the equation of state.
  void fill_ghosts_for_sources();
  void fill_ghosts_for_transport(double source_share);
  void fill_ghosts_for_closing_sources(double source_share);
  void fill_ghosts_for_children();

  // These correct the parent, once this grid has caught up with it.
  void reflux_cells();
  void restrict_cells();
  void fill_ghosts_for_refluxing();  // on the parent, before the next
  void reflux_momentum();
  void restrict_velocities();

  // Completes `reductions` for the present state. The ghost cells for the sources must be current.
  void reduce(bool for_history);

  mesh::Level& level;
  Clock clock;         // it counts this grid's own steps
  double elapsed = 0;  // the fraction of the parent's step that this grid has covered
  std::optional<amr::CoarseFineFill> coarse_fine;
  std::optional<MeshChemistry> chemistry;
  Failures failures{level};
  LocalReductions local;
  Reductions reductions;
  amr::CellRuns runs;

 private:
  void record_in(amr::FluxRegister& flux_register);

  const Settings& settings_;
  Timers& timers_;
  bool is_only_grid_;
  mesh::GhostExchange exchange_{level.grid};
  hydro::GhostFill ghosts_{level, exchange_, settings_.hydro.scheme, is_only_grid_};
  std::optional<hydro::Sources> sources_;
  std::optional<hydro::Transport> transport_;
  std::optional<gravity::Poisson> poisson_;
  std::optional<amr::Restriction> restriction_;
  std::optional<amr::Reflux> reflux_;
};

}  // namespace phanes::evolve

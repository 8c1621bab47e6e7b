#include "phanes/evolve/grid_stepper.hpp"

#include "phanes/evolve/varying_gamma.hpp"
#include "phanes/gravity/net_force.hpp"
#include "phanes/hydro/gravity_kick.hpp"

namespace phanes::evolve {

GridStepper::GridStepper(const Settings& settings, amr::Tree& tree, Index grid, GridStepper* parent, bool is_only_grid,
                         Timers& timers)
    : level(tree[grid]), runs(tree.runs(grid)), settings_(settings), timers_(timers), is_only_grid_(is_only_grid) {
  if (!is_only_grid && tree[0].contents.particles && settings.gravity && level.dark_density.empty())
    level.dark_density = mesh::Field(level.block());
  if (is_held() && settings.gravity) poisson_.emplace(level.grid);
  if (is_held() && settings.chemistry)  // the grids share one solver's tables
    chemistry.emplace(
        settings,
        parent != nullptr ? parent->chemistry.value().solver() : chemistry::ExtendedSolver(*settings.chemistry), level,
        runs.exposed);
  if (is_held() && level.contents.has_gas()) {
    sources_.emplace(level.block(), settings.hydro);
    transport_.emplace(level, settings.hydro);
  }
  if (parent == nullptr || !parent->is_held()) return;
  coarse_fine.emplace(parent->level, level);
  if (!level.contents.has_gas()) return;
  restriction_.emplace(parent->level, level);
  reflux_.emplace(parent->level, level).for_each_register([&](amr::FluxRegister& coarse, amr::FluxRegister& fine) {
    parent->record_in(coarse);
    record_in(fine);
  });
}

void GridStepper::record_in(amr::FluxRegister& flux_register) {
  if (sources_) sources_->add_register(flux_register);
  if (transport_) transport_->add_register(flux_register);
}

void GridStepper::forget_children(amr::CellRuns new_runs) {
  runs = std::move(new_runs);
  if (chemistry) chemistry.emplace(settings_, chemistry::ExtendedSolver(chemistry->solver()), level, runs.exposed);
  if (sources_) sources_->clear_registers();
  if (transport_) transport_->clear_registers();
  if (reflux_)
    reflux_->for_each_register([&](amr::FluxRegister& /*coarse*/, amr::FluxRegister& fine) { record_in(fine); });
}

void GridStepper::apply_sources(const Step& step) {
  if (sources_ && !sources_->apply(level, step)) failures.look_for_invalid_cell(Failures::sources);
}

void GridStepper::transport(const Step& step) {
  if (transport_) transport_->apply(level, step);
}

void GridStepper::apply_closing_sources() {
  if (!sources_->apply_pending(level, clock)) failures.look_for_invalid_cell(Failures::sources);
  clock.pending_drift = 0;
}

void GridStepper::run_chemistry(const Step& step, const chemistry::Processes& processes,
                                const parallel::Schedule& schedule) {
  if (!chemistry || failures.any()) return;
  timers_.time(Timers::chemistry, [&] {
    const std::optional<Index> failed = chemistry->advance(step, processes, local, schedule);
    if (!failed) return;
    failures.look_for_invalid_cell(processes.reactions ? Failures::transport : Failures::sources);
    failures.note(processes.reactions ? Failures::chemistry : Failures::cooling,
                  {level.block().cell_at(*failed), "not even CVODE can finish the step"},
                  " This parameter file repeats it:\n\n" + chemistry->as_zone(*failed, step));
  });
}

void GridStepper::copy_parents_gravity() {
  if (!level.contents.particles && !level.dark_density.empty()) coarse_fine->interpolate_dark_density();
  coarse_fine->copy_start_potential();
}

double GridStepper::solve_gravity(double background) {
  double highest_density = 0;
  if (!poisson_) {
    std::fill_n(level.deposit.quanta.data(), level.deposit.quanta.size(), 0);  // as the solve would
    return 0;
  }
  timers_.time(Timers::gravity, [&] {
    if (coarse_fine) coarse_fine->fill_potential(elapsed);
    highest_density = poisson_->solve(level, background);
    if (coarse_fine) gravity::match_net_force(level, *coarse_fine, elapsed, background);
  });
  return highest_density;
}

void GridStepper::smooth_particles() {
  level.sharpened = mesh::Field(level.block());
  poisson_.value().smooths = true;
}

void GridStepper::kick_gas(double kick) {
  if (settings_.gravity && sources_ && kick != 0) hydro::kick_gas(level, kick);
}

void GridStepper::fill_ghosts_for_sources() {
  if (!is_held()) return;
  update_gamma(level, settings_, clock.a());
  if (coarse_fine) coarse_fine->fill_for_sources(elapsed);
  ghosts_.before_sources();
}

void GridStepper::fill_ghosts_for_transport(double source_share) {
  if (coarse_fine) coarse_fine->fill_for_transport(elapsed, source_share);
  ghosts_.before_transport();
}

void GridStepper::fill_ghosts_for_closing_sources(double source_share) {
  update_gamma(level, settings_, clock.a());
  if (coarse_fine) coarse_fine->fill_for_closing_sources(elapsed, source_share);
  ghosts_.before_sources();
}

void GridStepper::fill_ghosts_for_children() {
  if (coarse_fine) coarse_fine->fill_for_children(elapsed);
  ghosts_.before_transport();
}

void GridStepper::reflux_cells() {
  if (reflux_) reflux_->correct_cells();
}

void GridStepper::restrict_cells() {
  if (restriction_) restriction_->restrict_cells();
}

void GridStepper::fill_ghosts_for_refluxing() {
  mesh::Gas& gas = level.gas;
  if (sources_) exchange_.fill(std::array{&gas.density, &gas.velocity[X], &gas.velocity[Y], &gas.velocity[Z]});
}

void GridStepper::reflux_momentum() {
  if (reflux_) reflux_->correct_velocities();
}

void GridStepper::restrict_velocities() {
  if (!restriction_) return;
  if (is_held()) exchange_.fill(std::array{&level.gas.density});
  restriction_->restrict_velocities();
}

void GridStepper::reduce(bool for_history) {
  timers_.time(Timers::diagnostics, [&] {
    local.add_cells(level, runs, settings_.hydro, clock);
    if (settings_.chemistry && for_history)
      local.add_molecular_gas(level, *settings_.chemistry, runs.exposed, clock.a());
    if (failures.any()) local.raise(Reductions::invalid, 1);
    reductions = local.total(level.communicator());
    local.clear();
  });
  if (chemistry && is_only_grid_) chemistry->skip_needless_transport(reductions);
}

}  // namespace phanes::evolve

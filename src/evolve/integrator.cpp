#include "phanes/evolve/integrator.hpp"

#include "phanes/core/errors.hpp"

namespace phanes::evolve {
namespace {

constexpr std::array sums_over_steps{Reductions::chemical_heat, Reductions::rescued_cells,
                                     Reductions::dark_kinetic_energy, Reductions::cell_updates};

}  // namespace

// One step of one grid, in the order of the paper's section 3.1. `source_share` is its fraction of the parent's step.
bool Integrator::advance(Index grid, const Step& step, double source_share) {
  GridStepper& own = *grids_[grid];
  const auto children = [&]() -> auto& { return tree_.children(grid); };  // regridding below one moves the next

  own.apply_sources(step);  // 1-3. forces, pdV work and expansion, eqs. 17-24
  if (settings_.split_chemistry && !is_nested_) own.run_chemistry(step, {.reactions = false});  // eq. 20
  overlap(
      Timers::hydro, [&] { own.fill_ghosts_for_transport(source_share); }, Timers::particles,
      [&](const parallel::Schedule& schedule) { push_particles(grid, step, schedule); });  // eqs. 4-5
  for (const Index child : children()) grids_[child]->coarse_fine->copy_after_sources();
  own.transport(step);  // 4. eqs. 25-28
  own.clock = hydro::Sources::clock_after(step, settings_.hydro);
  own.elapsed += source_share;
  own.local.sums[Reductions::cell_updates].add(static_cast<double>(product(own.level.block().cells)));
  own_cell_updates_ += product(own.level.block().cells);

  if (is_nested_) close_sources(grid, source_share);
  predict(grid, step);
  Index abandoned = 0;
  on_teams(grid, std::ssize(children()), [&](Index i) { abandoned += subcycle(children()[i], step) ? 0 : 1; });
  if (must_stop_ && !children().empty() && own.level.communicator().sum(abandoned) > 0) return false;
  for (const Index child : children()) grids_[child]->reflux_cells();

  react(grid, step);  // 5-6. chemistry, cooling and the constraints, eqs. 29, 10-12

  for (const Index child : children()) grids_[child]->restrict_cells();
  if (!children().empty()) own.fill_ghosts_for_refluxing();
  for (const Index child : children()) grids_[child]->reflux_momentum();
  return true;
}

// Ends a step of a grid and of all grids in it, and prepares their next.
void Integrator::synchronize(Index top) {
  const Index end = tree_.subtree(top).end;
  with_particles([&](particles::Container& particles) { particles.redistribute(top); });
  for (Index grid = top; grid < end; ++grid) {
    GridStepper& own = *grids_[grid];
    if (grid > top) {
      own.elapsed = 0;
      if (own.coarse_fine && settings_.gravity) own.copy_parents_gravity();
    }
    if (own.is_held() && !std::exchange(has_new_potential_, false)) update_potential(grid);  // eq. 6
  }
  if (is_nested_) apply_closing_kicks(top);
  for (Index grid = end - 1; grid > top; --grid) grids_[grid]->restrict_velocities();
  for (Index grid = top; grid < end; ++grid) {
    if (grid > top && grids_[grid]->coarse_fine) grids_[grid]->coarse_fine->copy_start();
    grids_[grid]->fill_ghosts_for_sources();
  }
  reduce(top);
}

std::optional<LimitedStep> Integrator::take_step(double stop, std::optional<double> next_density,
                                                 const std::function<bool()>& must_stop) {
  constexpr int most_retries = 8;
  const auto choose = [&](double longest) {
    const LimitedStep step = choose_step(settings_, grids_[0]->reductions, clock(), stop, longest);
    require_progress(0, step);
    return step;
  };
  LimitedStep step = choose(longest_drift(next_density));
  const double density = peak_density();
  const bool is_safe =
      !watches_collapse(next_density) || !CollapseLimit::may_overshoot(density, clock().a(), step.drift, next_density);
  must_stop_ = is_safe && !subcycles_much(step.drift) ? nullptr : must_stop;
  const Backup backup = must_stop_ ? back_up() : Backup{};
  for (int retries = 0;; ++retries) {
    highest_density_ =
        is_safe || retries == most_retries ? HUGE_VAL : CollapseLimit::highest_density(density, next_density);
    if (advance(step)) break;
    restore(backup);
    if (communicator().max(must_stop() ? 1 : 0) > 0) return std::nullopt;
    step = choose(step.drift / 2);
  }
  if (density > 0) collapse_.note_step(density, peak_density(), step.drift);
  return step;
}

bool Integrator::advance(const Step& step) {
  root_step_start_ = step.begin.time;
  root_drift_ = step.drift;
  bool is_done = false;
  timers_.time(Timers::hydro, [&] {  // the other parts time themselves
    is_done = advance(0, step, 0);
    if (is_done) end_step(0);
  });
  if (is_done) sum_over_grids();
  return is_done && !(peak_density() > highest_density_);
}

bool Integrator::subcycle(Index grid, const Step& outer) {
  GridStepper& own = *grids_[grid];
  while (own.is_held()) {
    const LimitedStep step = choose_substep(settings_, own.reductions, own.clock, outer, work_below(grid));
    if (step.limit == Limit::output) return advance(grid, step, 1 - own.elapsed);  // an outer grid synchronizes it
    require_progress(grid, step);
    if (!advance(grid, step, step.drift / outer.drift)) return false;
    end_step(grid);
    if (own.reductions.maxima[Reductions::gas_density] > highest_density_ * cube(own.clock.a())) return false;
    if (must_stop_ && own.level.communicator().max(must_stop_() ? 1 : 0) > 0) return false;
  }
  return true;
}

void Integrator::end_step(Index top) {
  learn_layout(top);
  if (top == 0 && settings_.dense_gas) timers_.time(Timers::particles, [&] { remove_dense_gas(); });
  synchronize(top);
  adapt(top);
}

void Integrator::on_teams(Index top, Index count, const std::function<void(Index)>& work) {
  std::exception_ptr failure;
  for (Index i = 0; i < count; ++i) {
    try {
      work(i);
    } catch (const Error&) {
      if (tree_[top].communicator().size() == 1 || !settings_.adaptivity) throw;
      if (!failure) failure = std::current_exception();  // this rank's later teams still need it
    }
  }
  if (count > 0 && settings_.adaptivity)
    tree_[top].communicator().together([&] {
      if (failure) std::rethrow_exception(failure);
    });
}

// Grids with different steps would have different halves pending, so each applies its own before they meet.
void Integrator::close_sources(Index grid, double source_share) {
  GridStepper& own = *grids_[grid];
  if (!own.level.contents.has_gas() || !settings_.hydro.has_pending_stress(own.clock)) return;
  own.fill_ghosts_for_closing_sources(source_share);
  for (const Index child : tree_.children(grid)) grids_[child]->coarse_fine->copy_after_transport();
  own.apply_closing_sources();
}

// Finer grids that stop within this step interpolate in time, so they need the gas and the potential at its end.
void Integrator::predict(Index grid, const Step& step) {
  if (tree_.children(grid).empty()) return;
  const bool keeps_pace =
      std::all_of(grids_.begin() + grid + 1, grids_.begin() + tree_.subtree(grid).end, [&](const auto& finer) {
        return !finer->is_held() || step.drift <= stable_drift(settings_, finer->reductions, finer->clock);
      });
  if (tree_[grid].communicator().min(keeps_pace ? 1 : 0) == 1) return;
  GridStepper& own = *grids_[grid];
  solve_gravity(grid, step.drift);
  own.kick_gas(own.clock.pending_kick);
  own.fill_ghosts_for_children();
  for (const Index child : tree_.children(grid)) {
    grids_[child]->coarse_fine->copy_end();
    if (settings_.gravity) grids_[child]->coarse_fine->copy_end_potential();
  }
  own.kick_gas(-own.clock.pending_kick);  // the kick stays pending, since the true potential is yet to come
}

// Nested grids have teams of ranks and exchanges of their own, and take one thing after the other.
void Integrator::overlap(Timers::Part exchanging, const std::function<void()>& exchange, Timers::Part working,
                         const std::function<void(const parallel::Schedule&)>& stage) {
  if (is_nested_) {
    exchange();
    return stage(parallel::at_once);
  }
  bool has_exchanged = false;
  stage([&](const parallel::Work& work) {
    has_exchanged = true;
    communicator().overlap([&] { timers_.time(exchanging, exchange); },
                           {work.pieces, [&](Range pieces) { timers_.time(working, [&] { work.run(pieces); }); }});
  });
  if (!has_exchanged) exchange();  // since the stage had no work
}

void Integrator::push_particles(Index grid, const Step& step, const parallel::Schedule& schedule) {
  if (!tree_[grid].contents.particles) return;
  with_particles([&](particles::Container& particles) {
    parallel::ExactSum kinetic_energy = particles.push(grid, step, schedule);
    if (step.begin.time == root_step_start_)
      grids_[grid]->local.sums[Reductions::dark_kinetic_energy].add(kinetic_energy);
  });
}

// Split cooling holds the species fixed through a step, so its result depends on the step's length. If each grid used
// its own steps, the same gas would reach different pressures on different grids. So all grids take both split stages
// together, at the end of the root's step.
void Integrator::react(Index grid, const Step& step) {
  if (!settings_.split_chemistry) return react_coupled(grid, step);
  if (grid > 0) return;
  for (Index each = tree_.size() - 1; each >= 0; --each) {
    if (is_nested_) grids_[each]->run_chemistry(step, {.reactions = false});
    grids_[each]->run_chemistry(step, {.heat = false});
    grids_[each]->restrict_cells();
  }
}

// A single grid's density is final by now, unless gas is to be removed. So the chemistry can fill the Poisson solve's
// waits for messages.
void Integrator::react_coupled(Index grid, const Step& step) {
  if (is_nested_ || settings_.dense_gas) return grids_[grid]->run_chemistry(step, {});
  overlap(
      Timers::gravity, [&] { update_potential(grid); }, Timers::chemistry,
      [&](const parallel::Schedule& schedule) { grids_[grid]->run_chemistry(step, {}, schedule); });
  has_new_potential_ = true;
}

void Integrator::update_potential(Index grid) {
  grids_[grid]->local.raise(Reductions::total_density, solve_gravity(grid));
}

double Integrator::solve_gravity(Index grid, double drift_of_finer) {
  with_particles([&](particles::Container& particles) { particles.deposit(grid, drift_of_finer); });
  const mesh::Level& root = tree_[0];
  if (grid == 0 && drift_of_finer == 0 && is_nested_) {
    mean_gas_density_ = root.contents.has_gas() ? mesh::mean_over_cells(root.grid, root.gas.density) : 0;
    if (gravity::is_closed(root.geometry()))
      mean_density_ = mean_gas_density_ + census_.mass / product(root.geometry().size);
  }
  return grids_[grid]->solve_gravity(grid == 0 ? 0 : mean_density_);
}

// Particles meet other grids only when they move to one, so the rest keep their kick until the root's step ends.
void Integrator::apply_closing_kicks(Index top) {
  for (Index grid = top, end = tree_.subtree(top).end; grid < end; ++grid) {
    grids_[grid]->kick_gas(std::exchange(grids_[grid]->clock.pending_kick, 0));
    if (!tree_[grid].contents.particles) continue;
    with_particles([&](particles::Container& particles) {
      particles[grid].align_arrivals();
      if (top == 0) particles[grid].apply_pending_kick();
    });
  }
}

// The particles of finer grids limit a grid's step too, so that it knows which of its own particles may reach them.
void Integrator::reduce(Index top) {
  const Range subtree = tree_.subtree(top);
  for (Index grid = top; grid < subtree.end; ++grid) {
    GridStepper& own = *grids_[grid];
    if (!own.is_held()) continue;
    if (own.level.contents.particles)
      with_particles([&](auto& particles) { own.local.raise(Reductions::particle_rate, particles.max_rate(grid)); });
    own.reduce(top == 0);
    if (!own.level.grid.is_first_rank()) continue;
    for (const Reductions::Sum sum : sums_over_steps) during_step_.sums[sum].add(own.reductions.sums[sum]);
    during_step_.raise(Reductions::constraint_error, own.reductions.maxima[Reductions::constraint_error]);
  }
  // A fault spreads to the grids around it, so the finest that has noted one speaks first.
  on_teams(top, 2 * subtree.size(), [&](Index i) {
    const bool any_fault = i >= subtree.size();
    GridStepper& own = *grids_[any_fault ? top + i - subtree.size() : subtree.end - 1 - i];
    if (own.is_held() && (any_fault ? !own.reductions.is_valid() : own.reductions.maxima[Reductions::invalid] > 0))
      own.failures.raise(clock());
  });
}

void Integrator::sum_over_grids() {
  for (const auto& own : grids_) {
    if (!own->level.grid.is_first_rank()) continue;
    for (int sum = 0; sum < Reductions::sum_count; ++sum)
      if (std::ranges::count(sums_over_steps, sum) == 0) during_step_.sums[sum].add(own->reductions.sums[sum]);
    std::ranges::transform(during_step_.maxima, own->reductions.maxima, during_step_.maxima.begin(), larger);
  }
  reductions_ = is_nested_ ? during_step_.total(communicator()) : grids_[0]->reductions;
  during_step_.clear();
  reductions_.sums[Reductions::finest_steps] = static_cast<double>(grids_.back()->clock.step);
  if (const auto light = settings_.light_particle_mass)
    reductions_.sums[Reductions::heavy_particles] =
        static_cast<double>(particles_->count_heavy(settings_.static_levels, 1.5 * *light));
}

Integrator::Integrator(Settings settings, State state, Timers& timers)
    : settings_(std::move(settings)),
      timers_(timers),
      tree_(std::move(state.tree)),
      census_(state.dark_matter, settings_.first_converted, communicator()),
      collapse_(state.collapse) {
  if (settings_.cosmology) state.clock.expansion_rate = expansion_rate(*settings_.cosmology, state.clock.a());
  // Sharpening would overshoot on a mesh that is finer than the particles' lattice.
  sharpens_ = settings_.sharpen && census_.original_count >= product(tree_[0].geometry().cells);
  if (sharpens_) tree_[0].sharpened = mesh::Field(tree_[0].block());
  if (settings_.adaptivity && tree_[0].contents.particles) tree_.set_particle_level(particle_level());
  grids_.push_back(std::make_unique<GridStepper>(settings_, tree_, 0, nullptr, !is_nested_, timers));
  grids_[0]->clock = state.clock;
  if (settings_.smooth && !sharpens_) grids_[0]->smooth_particles();
  if (tree_[0].contents.particles)
    particles_.emplace(tree_, std::move(state.dark_matter), clock().pending_kick, !is_nested_);
  state.nested_steps.resize(tree_.size() - 1, state.clock.step);
  make_steppers_below(0, state.nested_steps);
  start(state.is_regrid_due || (clock().step == 0 && tree_.size() == 1 + settings_.static_levels));
}

void Integrator::make_steppers_below(Index top, std::span<const Index> steps) {
  std::vector<const amr::CoarseFineFill*> fills;
  for (Index grid = top + 1; grid < tree_.subtree(top).end; ++grid) {
    GridStepper& own = **grids_.insert(
        grids_.begin() + grid,
        std::make_unique<GridStepper>(settings_, tree_, grid, grids_[tree_.parent(grid)].get(), false, timers_));
    own.clock = grids_[top]->clock;
    own.clock.step = steps[grid - top - 1];
    if (sharpens_ && own.level.geometry().level <= settings_.particle_levels)
      own.level.sharpened = mesh::Field(own.level.block());
    fills.push_back(own.coarse_fine ? &*own.coarse_fine : nullptr);
  }
  if (particles_) particles_->insert_below(top, fills, grids_[top]->clock.pending_kick);
}

// Derives all else from the gas of the finest cells and the particles, so that a restart finds the same.
void Integrator::restart_subtree(Index top) {
  for (Index grid = tree_.subtree(top).end - 1; grid >= top; --grid) {
    GridStepper& own = *grids_[grid];
    if (grid > top) own.restrict_cells();
    if (own.chemistry) own.local.add_species(own.level, *settings_.chemistry, own.runs.exposed);
  }
  synchronize(top);
}

void Integrator::start(bool is_regrid_due) {
  timers_.time(Timers::hydro, [&] {
    restart_subtree(0);
    if (is_nested_ && tree_[0].contents.has_gas() && settings_.hydro.has_pending_stress(clock())) {
      close_sources(0, 0);  // which a single grid has left, before refinement was switched on
      restart_subtree(0);
    }
    if (is_regrid_due) adapt(0, true);
  });
  sum_over_grids();
}

void Integrator::take_over_species() {
  for (const auto& own : grids_)
    if (own->chemistry) own->chemistry->take_over(clock());
  start();
}

void Integrator::require_progress(Index grid, const LimitedStep& step) {
  if (!has_collapsed(settings_, step)) return;
  particles::Particles room;
  grids_[grid]->failures.raise_collapse(settings_.hydro, clock().step + (grid == 0 ? 1 : 0), step,
                                        particles_ ? particles_->all(room) : room);
}

}  // namespace phanes::evolve

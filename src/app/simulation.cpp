#include "phanes/app/simulation.hpp"

namespace phanes::app {

void Simulation::advance(const Step& step) {
  const bool split = plan_.physics.split_chemistry;
  apply_sources(step);                                            // 1-3. forces, pdV work and expansion, eqs. 17-24
  if (split) react(step, {.reactions = false}, Faults::cooling);  // 2. cooling in the paper's place, eq. 20
  transport(step);                                                // 4. eqs. 25-28
  react(step, {.heat = !split}, Faults::chemistry);               // 5-6. chemistry and the constraints, eqs. 29, 10-12
  move_particles(step);                                           // eqs. 4-5
  solve_gravity();                                                // eq. 6
  state_.clock = step.end;
  take_survey();
}

State initial_state(const Plan& plan, mesh::Grid grid, std::vector<std::string>& notes) {
  const problems::Context& context = plan.context;
  State state{
      .level = mesh::Level(std::move(grid), plan.contents()),
      .clock = {.time = context.cosmology ? context.cosmology->age(context.a()) : 0, .redshift = context.redshift}};
  problems::initialize(plan.initial_state, context, plan.physics.composition, {state.level, state.dark_matter, notes});
  return state;
}

Simulation::Simulation(const Plan& plan, State state, Timers& timers)
    : plan_(plan), timers_(timers), state_(std::move(state)), gas_fields_(level_.gas.fields()) {
  if (level_.contents.gas) {
    sources_.emplace(level_.block(), plan.physics.hydro);
    transport_.emplace(level_, plan.physics.hydro);
    dynamic_fields_.assign(gas_fields_.begin(), gas_fields_.end() - level_.contents.species);
  }
  if (const auto& settings = plan.physics.composition.chemistry) chemistry_.emplace(plan, *settings, level_.block());
  if (level_.contents.particles) {
    mover_.emplace(level_, state_.dark_matter);
    mover_->deposit(state_.dark_matter);
    mesh::ExactSum mass;
    mass.add(state_.dark_matter.size(), [&](Index i) { return state_.dark_matter.mass[i]; });
    mesh::ExactSum::reduce({&mass, 1}, level_.communicator());
    dark_mass_ = mass.value();
  }
  if (plan.physics.gravity) {
    poisson_.emplace(level_.grid);
    dynamic_fields_.push_back(&level_.potential);
  }
  if (chemistry_) chemistry_->add_species(level_, tally_);
  solve_gravity();
  take_survey();
}

LimitedStep Simulation::next_step() {
  const LimitedStep step = choose_step(plan_, survey_, state_.clock);
  if (has_collapsed(plan_, step)) faults_.raise_collapse(plan_, step, state_.dark_matter);
  return step;
}

void Simulation::apply_sources(const Step& step) {
  if (!sources_) return;
  timers_.time(Timers::hydro, [&] {
    if (!sources_->apply(level_, step)) faults_.look_for_flaw(Faults::sources);
  });
}

void Simulation::transport(const Step& step) {
  if (!transport_) return;
  timers_.time(Timers::hydro, [&] {
    halo_.fill(gas_fields_);
    transport_->apply(level_, step);
  });
}

void Simulation::react(const Step& step, const chemistry::Processes& processes, Faults::Stage stage) {
  if (!chemistry_ || faults_.any()) return;
  timers_.time(Timers::chemistry, [&] {
    const std::optional<Index> failed = chemistry_->advance(level_, step, processes, tally_);
    if (!failed) return;
    faults_.look_for_flaw(stage == Faults::cooling ? Faults::sources : Faults::transport);
    faults_.note(stage, {level_.block().cell_at(*failed), "not even CVODE can finish the step"},
                 " This parameter file repeats it:\n\n" + chemistry_->as_zone(level_, *failed, step));
  });
}

void Simulation::move_particles(const Step& step) {
  if (!mover_) return;
  timers_.time(Timers::particles, [&] {
    tally_.sums[Survey::dark_kinetic_energy] = mover_->kick_drift_deposit(state_.dark_matter, step);
  });
}

void Simulation::solve_gravity() {
  if (!poisson_) {
    std::fill_n(level_.deposit.quanta.data(), level_.deposit.quanta.size(), 0);
    return;
  }
  timers_.time(Timers::gravity, [&] {
    if (mover_) halo_.fold(level_.deposit.quanta);
    tally_.raise(Survey::total_density, poisson_->solve(level_));
  });
}

void Simulation::take_survey() {
  timers_.time(Timers::hydro, [&] { halo_.fill(dynamic_fields_); });
  timers_.time(Timers::diagnostics, [&] {
    tally_.add_cells(level_, plan_.physics.hydro, state_.clock);
    if (mover_) tally_.raise(Survey::particle_rate, mover_->fastest());
    if (faults_.any()) tally_.raise(Survey::unsound, 1);
    survey_ = tally_.total(level_.communicator());
    tally_.clear();
  });
  if (!survey_.is_sound()) faults_.raise(state_.clock);
}

void Simulation::take_over_species() {
  chemistry_.value().take_over(level_, state_.clock);
  chemistry_->add_species(level_, tally_);
  tally_.raise(Survey::total_density, survey_.peaks[Survey::total_density]);
  take_survey();
}

double Simulation::dark_kinetic_energy() const {
  if (!mover_) return 0;
  mesh::ExactSum sum = particles::kinetic_energy(level_, state_.dark_matter, state_.clock);
  mesh::ExactSum::reduce({&sum, 1}, level_.communicator());
  return sum.value();
}

io::LiveSource Simulation::source() const {
  const Clock& clock = state_.clock;
  return {{level_.geometry(), plan_.context.cosmology, clock.step, clock.time, clock.redshift, plan_.context.gamma,
           plan_.parameters_yaml},
          {level_, state_.dark_matter, clock, chemistry_ ? &chemistry_->solver() : nullptr,
           chemistry_ ? chemistry_->radiation(clock.redshift) : chemistry::Radiation{},
           plan_.physics.composition.mean_weight}};
}

}  // namespace phanes::app

#pragma once

#include "phanes/app/faults.hpp"
#include "phanes/app/mesh_chemistry.hpp"
#include "phanes/app/time_step.hpp"
#include "phanes/core/timers.hpp"
#include "phanes/gravity/poisson.hpp"
#include "phanes/hydro/sources.hpp"
#include "phanes/hydro/transport.hpp"
#include "phanes/mesh/halo.hpp"
#include "phanes/particles/mover.hpp"

namespace phanes::app {

// All that a checkpoint holds of the universe.
struct State {
  mesh::Level level;
  particles::Particles dark_matter;
  Clock clock;
};

// The state at the start of a plan. Collective.
State initial_state(const Plan& plan, mesh::Grid grid, std::vector<std::string>& notes);

// Evolves a state. All of it is collective, and a failure is an Error on every rank.
class Simulation {
 public:
  Simulation(const Plan& plan, State state, Timers& timers);
  Simulation(const Simulation&) = delete;
  Simulation& operator=(const Simulation&) = delete;

  LimitedStep next_step();
  void advance(const Step& step);

  // For a state that was left by another chemistry solver.
  void take_over_species();

  const State& state() const { return state_; }
  const Survey& survey() const { return survey_; }
  double dark_mass() const { return dark_mass_; }
  double dark_kinetic_energy() const;
  io::LiveSource source() const;

 private:
  void apply_sources(const Step& step);
  void transport(const Step& step);
  void react(const Step& step, const chemistry::Processes& processes, Faults::Stage stage);
  void move_particles(const Step& step);
  void solve_gravity();
  void take_survey();

  const Plan& plan_;
  Timers& timers_;
  State state_;
  mesh::Level& level_ = state_.level;
  mesh::Halo halo_{level_.grid};
  Faults faults_{level_};
  std::optional<hydro::Sources> sources_;
  std::optional<hydro::Transport> transport_;
  std::optional<MeshChemistry> chemistry_;
  std::optional<particles::Mover> mover_;
  std::optional<gravity::Poisson> poisson_;
  std::vector<mesh::Field*> gas_fields_, dynamic_fields_;
  Tally tally_;
  Survey survey_;
  double dark_mass_ = 0;
};

}  // namespace phanes::app

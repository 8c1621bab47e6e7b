#pragma once

#include "phanes/app/stepper.hpp"
#include "phanes/hydro/reflux.hpp"
#include "phanes/mesh/averager.hpp"
#include "phanes/mesh/shadow.hpp"

namespace phanes::app {

// One level of a hierarchy: its own time, and what ties it to its parent. Every call is collective, and does nothing
// where the run lacks what it works on.
class Tier {
 public:
  Tier(const Plan& plan, mesh::Level& level, Tier* parent, const mesh::Box& covered, Timers& timers);

  // From the parent, once that has reached the moment in question and filled its own ghosts.
  void take_start();
  void take_pushed();
  void take_end();
  void take_potential(bool at_end);

  // All ghosts: of the dynamic fields, or of all the gas with the part `push` of the parent's source step on top.
  void fill_dynamic_ghosts();
  void fill_gas_ghosts(double push = 0);

  // With the ghosts. Returns the highest total density on this rank.
  double solve_gravity(double background);
  void kick_gas(double kick);

  // To the parent, once this level has caught up with it. The parent's chemistry comes between the first two.
  void correct_fluxes();
  void average_cells();
  void correct_momentum();
  void average_velocities();

  const mesh::Shadow& shadow() const { return shadow_.value(); }

  Stepper stages;
  Clock clock;              // which counts the level's own steps. Between steps no kick is pending
  double closing_kick = 0;  // that the gas is owed
  double progress = 0;      // through the parent's step
  Survey survey;

 private:
  bool has_gravity_;
  Timers& timers_;
  Tier* parent_;
  std::optional<mesh::Shadow> shadow_;
  std::optional<mesh::Averager> averager_;
  std::optional<hydro::Reflux> reflux_;
};

}  // namespace phanes::app

#pragma once

#include "phanes/evolve/collapse_limit.hpp"
#include "phanes/evolve/grid_stepper.hpp"
#include "phanes/particles/census.hpp"
#include "phanes/particles/container.hpp"

namespace phanes::evolve {

// All that a checkpoint holds of the universe.
struct State {
  amr::Tree tree;
  particles::Particles dark_matter = {};  // with one grid, those in this rank's block; with several, any
  Clock clock = {};
  std::vector<Index> nested_steps = {};  // that each grid but the root has taken. None at the start
  CollapseLimit collapse = {};
  bool is_regrid_due = false;  // since memory was lacking for it, or the criteria have changed
};

// The time integration of a tree of grids, after Berger & Colella (1989). A grid takes its step first, each child
// follows in as many steps as it needs, and the children's results then correct it. Every call is collective, and a
// failure is an Error on all ranks.
//
// The closing kick of a step stays pending, and the next step applies it together with its opening kick. It is applied
// sooner only where grids meet, since they exchange velocities there. The same holds for the closing half of the
// second-order scheme's pressure and viscosity.
class Integrator {
 public:
  Integrator(Settings settings, State state, Timers& timers);
  Integrator(const Integrator&) = delete;
  Integrator& operator=(const Integrator&) = delete;

  // Takes the root's longest stable step that does not pass `stop`: a redshift with expansion, and a time without. With
  // adaptive refinement it stays under twice the proper gas density `next_density` too. A step with much subcycling is
  // abandoned once `must_stop` is true on some rank, and must stay so. It then returns nothing, and the state is as
  // before.
  std::optional<LimitedStep> take_step(
      double stop, std::optional<double> next_density = {},
      const std::function<bool()>& must_stop = [] { return false; });

  // Adapts the species after a restart that has changed the chemistry solver.
  void take_over_species();

  const Settings& settings() const { return settings_; }
  const amr::Tree& tree() const { return tree_; }
  const parallel::Communicator& communicator() const { return tree_[0].communicator(); }
  const Clock& clock() const { return grids_[0]->clock; }
  const GridStepper& grid(Index grid) const { return *grids_[grid]; }
  const std::optional<particles::Container>& particles() const { return particles_; }

  // Over all grids, with each place taken from its finest.
  const Reductions& reductions() const { return reductions_; }
  const particles::Census& census() const { return census_; }
  double peak_density() const {
    return reductions_.maxima[Reductions::gas_density] / cube(clock().a());
  }  // of gas, proper
  const CollapseLimit& collapse() const { return collapse_; }
  Index own_cell_updates() const { return own_cell_updates_; }  // on this rank, since it was made

  // The memory that a rank would need for the grids that are due, if that is more than it has. The run cannot go on
  // then.
  std::optional<double> lacking_bytes() const { return lacking_bytes_; }

 private:
  // The state at the start of a step of the root.
  struct Backup {
    amr::Tree::Levels levels;
    std::vector<Index> nested_steps;
    particles::Particles dark_matter;
    Clock clock;
  };

  // These three return false, and leave the state half done, if the gas passes highest_density_ or the run must stop.
  bool advance(const Step& step);
  bool advance(Index grid, const Step& step, double source_share);
  bool subcycle(Index grid, const Step& outer);

  // Runs an exchange of messages, and a stage that does not depend on it, whose work fills the waits.
  void overlap(Timers::Part exchanging, const std::function<void()>& exchange, Timers::Part working,
               const std::function<void(const parallel::Schedule&)>& stage);

  void push_particles(Index grid, const Step& step, const parallel::Schedule& schedule);
  void close_sources(Index grid, double source_share);
  void predict(Index grid, const Step& step);
  void react(Index grid, const Step& step);
  void react_coupled(Index grid, const Step& step);
  void update_potential(Index grid);
  void end_step(Index top);
  void synchronize(Index top);
  double solve_gravity(Index grid, double drift_of_finer = 0);
  void apply_closing_kicks(Index top);
  void reduce(Index top);
  void start(bool is_regrid_due = false);
  void restart_subtree(Index top);
  void make_steppers_below(Index top, std::span<const Index> steps);
  void sum_over_grids();
  void require_progress(Index grid, const LimitedStep& step);

  void remove_dense_gas();  // in dense_gas.cpp

  // These are in adaptivity.cpp.
  void learn_layout(Index top);
  void adapt(Index top, bool is_due = false);
  bool regrid(Index top, bool only_if_required);
  void replace_below(Index top, const amr::Layout& layout, std::span<const mesh::Decomposition> cuts,
                     std::span<const Index> steps);
  bool has_memory_for(const amr::Layout& layout, std::span<const mesh::Decomposition> cuts);
  int particle_level() const;
  bool watches_collapse(std::optional<double> next_density) const;
  double longest_drift(std::optional<double> next_density) const;
  bool subcycles_much(double drift) const;
  std::vector<GridWork> work_below(Index top) const;
  Backup back_up() const;
  void restore(const Backup& backup);

  // Calls work(i) for each i below count, and then throws on all of top's ranks if it has thrown on any team.
  void on_teams(Index top, Index count, const std::function<void(Index)>& work);

  template <class Work>
  void with_particles(Work work) {
    if (particles_) timers_.time(Timers::particles, [&] { work(*particles_); });
  }

  Settings settings_;
  Timers& timers_;
  amr::Tree tree_;
  bool is_nested_ = tree_.size() > 1 || settings_.adaptivity;  // now or later
  bool sharpens_ = false;
  bool has_new_potential_ = false;  // the step has solved for it already
  std::vector<std::unique_ptr<GridStepper>> grids_;
  std::optional<particles::Container> particles_;
  particles::Census census_;
  double mean_density_ = 0;  // subtracted from the source of each nested grid's Poisson solve
  double mean_gas_density_ = 0;
  double root_step_start_ = 0;
  double root_drift_ = 0;  // of its last step
  CollapseLimit collapse_;
  double highest_density_ = HUGE_VAL;  // proper, that this step may reach
  std::function<bool()> must_stop_;    // it is empty if this step cannot be abandoned
  Index own_cell_updates_ = 0;
  std::optional<double> lacking_bytes_;
  Reductions reductions_;
  LocalReductions during_step_;  // the sums that build up over all steps within one of the root
};

}  // namespace phanes::evolve

#include "phanes/app/tier.hpp"

namespace phanes::app {

Tier::Tier(const Plan& plan, mesh::Level& level, Tier* parent, const mesh::Box& covered, Timers& timers)
    : stages(plan, level, covered, timers), has_gravity_(plan.physics.gravity), timers_(timers), parent_(parent) {
  if (parent == nullptr) return;
  mesh::Level& outer = parent->stages.level();
  shadow_.emplace(outer, level);
  if (!level.contents.gas) return;
  averager_.emplace(outer, level);
  reflux_.emplace(outer, level).for_each_gauge([&](hydro::Gauge& coarse, hydro::Gauge& fine) {
    parent->stages.report_to(coarse);
    stages.report_to(fine);
  });
}

void Tier::take_start() {
  timers_.time(Timers::hydro, [&] { shadow_.value().take_start(); });
}

void Tier::take_pushed() {
  timers_.time(Timers::hydro, [&] { shadow_.value().take_pushed(); });
}

void Tier::take_end() {
  timers_.time(Timers::hydro, [&] { shadow_.value().take_end(); });
}

void Tier::take_potential(bool at_end) {
  if (has_gravity_)
    timers_.time(Timers::gravity,
                 [&] { at_end ? shadow_.value().take_end_potential() : shadow_.value().take_start_potential(); });
}

void Tier::fill_dynamic_ghosts() {
  if (shadow_) timers_.time(Timers::hydro, [&] { shadow_->fill_dynamic(progress); });
  stages.fill_dynamic_ghosts();
}

void Tier::fill_gas_ghosts(double push) {
  if (shadow_) timers_.time(Timers::hydro, [&] { shadow_->fill_gas(progress, push); });
  stages.fill_gas_ghosts();
}

double Tier::solve_gravity(double background) {
  if (!has_gravity_) return 0;
  if (shadow_) timers_.time(Timers::gravity, [&] { shadow_->fill_potential(progress); });
  const double highest_density = stages.solve_gravity(background);
  timers_.time(Timers::gravity, [&] { stages.halo().fill(std::array{&stages.level().potential}); });
  return highest_density;
}

void Tier::kick_gas(double kick) {
  if (has_gravity_ && stages.level().contents.gas && kick != 0)
    timers_.time(Timers::hydro, [&] { gravity::kick_gas(stages.level(), kick); });
}

void Tier::correct_fluxes() {
  if (reflux_) timers_.time(Timers::hydro, [&] { reflux_->correct_cells(); });
}

void Tier::average_cells() {
  if (averager_) timers_.time(Timers::hydro, [&] { averager_->average_cells(); });
}

void Tier::correct_momentum() {
  if (!reflux_) return;
  timers_.time(Timers::hydro, [&] {
    mesh::Gas& gas = parent_->stages.level().gas;
    parent_->stages.halo().fill(std::array{&gas.density, &gas.velocity[X], &gas.velocity[Y], &gas.velocity[Z]});
    reflux_->correct_velocities();
  });
}

void Tier::average_velocities() {
  if (!averager_) return;
  timers_.time(Timers::hydro, [&] {
    stages.halo().fill(std::array{&stages.level().gas.density});
    averager_->average_velocities();
  });
}

}  // namespace phanes::app

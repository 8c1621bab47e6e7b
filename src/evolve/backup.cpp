// The copy of an adaptive run from which the integrator can take a step of the root again.
#include "phanes/evolve/integrator.hpp"

namespace phanes::evolve {
namespace {

void copy_gas(const mesh::Level& from, mesh::Level& to) {
  const std::vector<const mesh::Field*> originals = from.gas.fields();
  const std::vector<mesh::Field*> copies = to.gas.fields();
  for (std::size_t i = 0; i < copies.size(); ++i) {
    std::copy_n(originals[i]->data(), originals[i]->size(), copies[i]->data());
    copies[i]->inflow = originals[i]->inflow;
  }
}

}  // namespace

Integrator::Backup Integrator::back_up() const {
  Backup backup{.clock = clock()};
  for (Index grid = 0; grid < tree_.size(); ++grid) {
    copy_gas(tree_[grid], *backup.levels.emplace_back(tree_.make_level(tree_[grid].grid.copy())));
    if (grid > 0) backup.nested_steps.push_back(grids_[grid]->clock.step);
  }
  if (particles::Particles room; particles_) backup.dark_matter = particles_->all(room);
  return backup;
}

// The root's own objects stay where they are, since others refer to them.
void Integrator::restore(const Backup& backup) {
  particles_.reset();
  grids_.resize(1);
  tree_.remove_below(0);
  copy_gas(*backup.levels[0], tree_[0]);
  amr::Tree::Levels nested;
  for (const auto& level : std::span(backup.levels).subspan(1))
    copy_gas(*level, *nested.emplace_back(tree_.make_level(level->grid.copy())));
  tree_.insert_below(0, std::move(nested));
  grids_[0]->forget_children(tree_.runs(0));
  grids_[0]->clock = backup.clock;
  grids_[0]->local.clear();
  during_step_.clear();
  lacking_bytes_.reset();
  census_ = particles::Census(backup.dark_matter, settings_.first_converted, communicator());
  if (tree_[0].contents.particles) particles_.emplace(tree_, backup.dark_matter, 0, false);
  make_steppers_below(0, backup.nested_steps);
  start();
}

}  // namespace phanes::evolve

#pragma once

#include "phanes/mesh/level.hpp"
#include "phanes/mesh/nesting.hpp"
#include "phanes/mesh/transfer.hpp"

namespace phanes::mesh {

// Replaces the gas under a nested level by the means of its cells. Collective.
class Averager {
 public:
  Averager(Level& parent, const Level& child);

  // The density by volume, and the energy and the fractions by mass.
  void average_cells();

  // Each face gets the mean by mass of the fine faces on it, unless it lies on a nested side. The ghosts of the
  // child's density must be current where they stand for its own cells.
  void average_velocities();

 private:
  Box faces_under(Axis axis, int rank) const;

  Level& parent_;
  const Level& child_;
  Nest nest_;
  Patch<double> means_;
  Transfer cells_;
  std::vector<Transfer> faces_;
};

}  // namespace phanes::mesh

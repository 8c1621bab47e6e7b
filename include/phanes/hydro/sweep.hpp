#pragma once

#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// Transport along one axis. It updates the ghosts that later sweeps will read, so those need no exchange in between.
struct Sweep {
  Axis axis;
  double drift;
  Triple<bool> already_swept;
  Triple<mesh::Field>* lost_energy;  // if set, gains the kinetic energy that each velocity's faces lose

  static Index scratch_size(const mesh::Block& block, Index field_count);

  // To be called by all threads of a parallel region, each with scratch of its own.
  void run(mesh::Level& level, Advection advection, double* scratch) const;
};

}  // namespace phanes::hydro

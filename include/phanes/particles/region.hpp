#pragma once

#include "phanes/core/lanes.hpp"

namespace phanes::particles {

// The coordinates from `least` up to `most` along each axis.
struct Region {
  bool holds(Axis axis, double x) const { return x >= least[axis] && x < most[axis]; }
  bool holds(const Vec3& x) const { return holds(X, x[X]) && holds(Y, x[Y]) && holds(Z, x[Z]); }
  Lanes::Mask holds(Axis axis, Lanes x) const { return both(x >= least[axis], x < most[axis]); }

  Vec3 least, most;
};

}  // namespace phanes::particles

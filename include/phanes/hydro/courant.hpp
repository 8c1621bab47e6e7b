#pragma once

#include "phanes/core/lanes.hpp"
#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"

namespace phanes::hydro {

// The inverses of the longest stable steps, in supercomoving time.
struct Rates {
  Lanes signal;   // |v| + c over the cell's width, summed over the axes
  Lanes viscous;  // the largest 4 C |dv| / dx
};

// The ghosts of the velocities must be current.
class Courant {
 public:
  Courant(const mesh::Level& level, const Settings& settings)
      : energy_(level.gas.energy.data()),
        sound_(settings.gamma * (settings.gamma - 1)),
        viscosity_(4 * settings.viscosity) {
    for (const Axis axis : all_axes) {
      velocity_[axis] = level.gas.velocity[axis].data();
      next_[axis] = level.block().next(axis);
      inverse_width_[axis] = level.grid.metric.inverse_width[axis].data();
    }
  }

  // For the cells from place n in memory, which is place i in its row.
  Rates operator()(Index n, Index i) const {
    const Lanes sound = square_root(sound_ * at(energy_ + n));
    Rates rates{0, 0};
    unrolled<3>([&](auto axis) {
      if (next_[axis] == 0) return;
      const Lanes lower = at(velocity_[axis] + n);
      const Lanes upper = at(velocity_[axis] + n + next_[axis]);
      const Lanes inverse_width = at(inverse_width_[axis] + i);
      rates.signal = multiply_add(larger(magnitude(lower), magnitude(upper)) + sound, inverse_width, rates.signal);
      rates.viscous = larger((lower - upper) * inverse_width, rates.viscous);
    });
    rates.viscous *= viscosity_;
    return rates;
  }

 private:
  const double* energy_;
  double sound_, viscosity_;
  Triple<const double*> velocity_, inverse_width_;
  Index3 next_;
};

}  // namespace phanes::hydro

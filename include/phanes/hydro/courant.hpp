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

// For the cells from place n in memory, which is place i in its row. The ghosts of the velocities must be current.
inline Rates rates_at(const mesh::Level& level, const Settings& settings, Index n, Index i) {
  const Lanes sound = square_root(settings.gamma * (settings.gamma - 1) * Lanes::load(&level.gas.energy[n]));
  Rates rates{0, 0};
#pragma GCC unroll 3
  for (const Axis axis : all_axes) {
    if (level.block().is_flat(axis)) continue;
    const Lanes lower = Lanes::load(&level.gas.velocity[axis][n]);
    const Lanes upper = Lanes::load(&level.gas.velocity[axis][n + level.block().stride[axis]]);
    const Lanes inverse_width = Lanes::load(&level.grid.metric.inverse_width[axis][i]);
    rates.signal = multiply_add(larger(magnitude(lower), magnitude(upper)) + sound, inverse_width, rates.signal);
    rates.viscous = larger((lower - upper) * inverse_width, rates.viscous);
  }
  rates.viscous *= 4 * settings.viscosity;
  return rates;
}

}  // namespace phanes::hydro

#pragma once

#include "phanes/core/lanes.hpp"
#include "phanes/hydro/cell_equation_of_state.hpp"
#include "phanes/hydro/settings.hpp"
#include "phanes/mesh/level.hpp"
#include "phanes/mesh/sizes.hpp"

namespace phanes::hydro {

// The inverses of the longest stable steps, in supercomoving time.
struct Rates {
  Lanes signal;   // |v| + c over the cell's width
  Lanes viscous;  // the largest of -4 C dv / dx
};

// The CFL condition. The velocities' ghost cells must be current. `Stretched` is as dispatch_on_generality gives it.
template <bool Stretched = true>
class Courant {
 public:
  Courant(const mesh::Level& level, const Settings& settings)
      : energy_(level.gas.energy.data()),
        sizes_(mesh::sizes_of<Stretched>(level.grid)),
        eos_(level.gas, settings.eos),
        is_summed_(settings.has_classic_limits()),
        viscosity_(4 * settings.viscosity) {
    for (const Axis axis : all_axes) {
      lower_[axis] = level.gas.velocity[axis].data();
      upper_[axis] = lower_[axis] + level.block().next(axis);
      per_length_[axis] = level.block().is_flat(axis) ? 0 : sizes_[axis].per_unit;
    }
    per_diagonal_ = square_root(square(per_length_[X]) + square(per_length_[Y]) + square(per_length_[Z]));
  }

  // For the cells from place n in memory, which is place i in its row.
  Rates operator()(Index n, Index i) const {
    const Lanes sound = square_root(eos_.sound_speed_squared(n, at(energy_ + n)));
    Rates rates;
    Triple<Lanes> speeds;
    Triple<Lanes> inverse_widths;
    unrolled<3>([&](auto axis) {
      const Lanes lower = at(lower_[axis] + n);
      const Lanes upper = at(upper_[axis] + n);
      inverse_widths[axis] = sizes_[axis].over_width(per_length_[axis], i);
      speeds[axis] = larger(magnitude(lower), magnitude(upper));
      const Lanes compression = (lower - upper) * inverse_widths[axis];
      rates.viscous = axis == 0 ? compression : larger(compression, rates.viscous);
    });
    rates.signal = is_summed_ ? summed(speeds, sound, inverse_widths) : split(speeds, sound, inverse_widths);
    rates.viscous *= viscosity_;
    return rates;
  }

 private:
  // On fixed grids the classic scheme sums over the axes, as Enzo does.
  static Lanes summed(const Triple<Lanes>& v, Lanes sound, const Triple<Lanes>& per_width) {
    return multiply_add(v[Z] + sound, per_width[Z],
                        multiply_add(v[Y] + sound, per_width[Y], (v[X] + sound) * per_width[X]));
  }

  // Stability needs less. Each sweep moves gas along one axis, and the shortest sound wave runs along a cell's
  // diagonal.
  Lanes split(const Triple<Lanes>& v, Lanes sound, const Triple<Lanes>& per_width) const {
    const Lanes diagonal =
        Stretched ? square_root(square(per_width[X]) + square(per_width[Y]) + square(per_width[Z])) : per_diagonal_;
    return multiply_add(sound, diagonal, larger(v[X] * per_width[X], larger(v[Y] * per_width[Y], v[Z] * per_width[Z])));
  }

  const double* energy_;
  Triple<const double*> lower_, upper_;
  Triple<mesh::Sizes<Stretched>> sizes_;
  CellEquationOfState<Stretched> eos_;
  bool is_summed_;
  Lanes viscosity_, per_diagonal_;
  Triple<Lanes> per_length_;
};

}  // namespace phanes::hydro

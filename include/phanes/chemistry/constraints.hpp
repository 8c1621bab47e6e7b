#pragma once

#include "phanes/chemistry/kinetics.hpp"

// Eqs. 10-12, for gas that carries the first `Carried` species.
namespace phanes::chemistry {

template <int Carried>
Lanes electrons_from_charge(const Mixture& y) {
  const Lanes atomic = multiply_add(2, y[HeIII], y[HII] + y[HeII]);
  if constexpr (Carried == heavy_species) return larger(atomic + (y[H2II] - y[HM]), 0);
  return atomic;
}

// All particles per hydrogen nucleus.
template <int Carried>
Lanes particle_count(const Mixture& y) {
  Lanes count = y[electron];
  unrolled<Carried>([&](auto s) { count += y[s]; });
  return count;
}

// The paper's sixth step: the commonest form of each element takes up the error in its nuclei, so no abundance changes
// by much of itself. Returns the larger of the two relative errors.
template <int Carried>
Lanes fix_constraints(Mixture& y, double helium) {
  Lanes hydrogen_excess = y[HI] + y[HII] - 1;
  if constexpr (Carried > H2I) hydrogen_excess = multiply_add(2, y[H2I], hydrogen_excess);
  if constexpr (Carried > HM) hydrogen_excess += multiply_add(2, y[H2II], y[HM]);
  Lanes atomic_excess = hydrogen_excess;
  if constexpr (Carried > H2I) {
    const Lanes::Mask molecular = y[H2I] + y[H2I] > larger(y[HI], y[HII]);
    y[H2I] = choose(molecular, multiply_add(-0.5, hydrogen_excess, y[H2I]), y[H2I]);
    atomic_excess = choose(molecular, 0, hydrogen_excess);
  }
  const Lanes::Mask neutral = y[HI] >= y[HII];
  y[HI] = choose(neutral, y[HI] - atomic_excess, y[HI]);
  y[HII] = choose(neutral, y[HII], y[HII] - atomic_excess);

  if (helium == 0) y[HeI] = y[HeII] = y[HeIII] = 0;
  const Lanes helium_excess = y[HeI] + y[HeII] + y[HeIII] - helium;
  const Lanes::Mask mostly_neutral = y[HeI] >= larger(y[HeII], y[HeIII]);
  const Lanes::Mask singly = y[HeII] >= y[HeIII];
  const Lanes ion_excess = choose(mostly_neutral, 0, helium_excess);
  y[HeI] = choose(mostly_neutral, y[HeI] - helium_excess, y[HeI]);
  y[HeII] = choose(singly, y[HeII] - ion_excess, y[HeII]);
  y[HeIII] = choose(singly, y[HeIII], y[HeIII] - ion_excess);

  y[electron] = electrons_from_charge<Carried>(y);
  return larger(magnitude(hydrogen_excess), magnitude(helium_excess) * (helium > 0 ? 1 / helium : 0));
}

}  // namespace phanes::chemistry

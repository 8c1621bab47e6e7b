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

// The nuclei that the other forms of an element leave for an atom or its ion.
template <int S, int Carried>
Lanes left_for(const Mixture& y, double helium) {
  Lanes rest = facts[S].helium > 0 ? helium : 1;
  unrolled<Carried>([&](auto other) {
    constexpr double nuclei = facts[S].helium > 0 ? facts[other].helium : facts[other].hydrogen;
    if constexpr (other != S && nuclei > 0) rest = multiply_add(-nuclei, y[other], rest);
  });
  return rest;
}

// The paper's sixth step: the commonest form of each element takes up the error in its nuclei, so no abundance changes
// by much of itself. Returns the larger of the two relative errors.
template <int Carried, bool NeutralHelium = false>
Lanes fix_constraints(Mixture& y, double helium) {
  Lanes hydrogen_excess = y[HI] + y[HII] - 1;
  if constexpr (Carried > H2I) hydrogen_excess = multiply_add(2, y[H2I], hydrogen_excess);
  if constexpr (Carried > HM) hydrogen_excess += multiply_add(2, y[H2II], y[HM]);
  Lanes atomic_excess = hydrogen_excess;
  if constexpr (Carried > H2I) {
    const Lanes of_molecules = only_where(y[H2I] + y[H2I] > larger(y[HI], y[HII]), hydrogen_excess);
    y[H2I] = multiply_add(-0.5, of_molecules, y[H2I]);
    atomic_excess -= of_molecules;
  }
  const Lanes of_neutrals = only_where(y[HI] >= y[HII], atomic_excess);
  y[HI] -= of_neutrals;
  y[HII] -= atomic_excess - of_neutrals;

  if (helium == 0) y[HeI] = y[HeII] = y[HeIII] = 0;
  const Lanes helium_excess = (NeutralHelium ? y[HeI] : y[HeI] + y[HeII] + y[HeIII]) - helium;
  if constexpr (NeutralHelium) {
    y[HeI] -= helium_excess;
  } else {
    const Lanes of_atoms = only_where(y[HeI] >= larger(y[HeII], y[HeIII]), helium_excess);
    const Lanes of_ions = helium_excess - of_atoms;
    const Lanes of_single_ions = only_where(y[HeII] >= y[HeIII], of_ions);
    y[HeI] -= of_atoms;
    y[HeII] -= of_single_ions;
    y[HeIII] -= of_ions - of_single_ions;
  }

  y[electron] = electrons_from_charge<Carried>(y);
  return larger(magnitude(hydrogen_excess), magnitude(helium_excess) * (helium > 0 ? 1 / helium : 0));
}

}  // namespace phanes::chemistry

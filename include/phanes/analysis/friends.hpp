#pragma once

#include "phanes/analysis/periodic_box.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::analysis {

// Friends of friends (Davis et al. 1985). Returns the least id in the group of each of this rank's particles, or
// no_group for most of those in groups of fewer than `min_particles`: a small group that meets an edge of a block keeps
// its id. Collective.
//
// The linking length is in mean spacings of the particles. Where some are lighter by powers of 8, as in a zoom, each
// kind has the spacing of its own lattice, and a pair the smaller of its two.
mesh::Array<Index> link_friends(const PeriodicBox& box, const particles::Particles& particles, double linking_length,
                                Index min_particles);

inline constexpr Index no_group = -1;

}  // namespace phanes::analysis

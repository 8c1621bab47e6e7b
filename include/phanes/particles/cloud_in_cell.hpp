#pragma once

#include "phanes/core/lanes.hpp"
#include "phanes/mesh/level.hpp"
#include "phanes/particles/particles.hpp"

// Between particles and the mesh, a few particles at a time so that the arithmetic runs in vectors and in the cache.
namespace phanes::particles {

inline constexpr Index chunk_size = 128;

// The unit of a deposit, in g: fine enough for the faintest waves, and 2^27 of the heaviest fit in a cell. Collective.
inline double quantum_for(const mesh::Communicator& ranks, const Particles& particles) {
  return ranks.max(particles.size() > 0 ? std::ranges::max(particles.mass) : 0) * 0x1p-36;
}

// Calls body(first, count) for the chunks of a range.
template <class Body>
void for_each_chunk(const Range& range, Body body) {
  for (Index first = range.begin; first < range.end; first += chunk_size)
    body(first, std::min(chunk_size, range.end - first));
}

template <class T>
struct alignas(64) Chunk : std::array<T, chunk_size> {};

using Coordinates = Triple<const double*>;

inline Coordinates coordinates(const Particles& particles, Index first) {
  return {&particles.position[X][first], &particles.position[Y][first], &particles.position[Z][first]};
}

// The eight cells that each particle's cloud overlaps. The last is repeated to fill a vector, and a group of four.
struct Clouds {
  Clouds(const mesh::Block& block, const Coordinates& position, Index particle_count);

  Index count;
  Chunk<Index> corner;               // the lowest of the eight, as a place in memory
  Triple<Chunk<double>> upper_part;  // how much of the cloud lies in the upper cells along each axis
};

// A potential in a block's layout.
struct Potential {
  Potential(const mesh::Block& layout, const double* phi, const mesh::Geometry& geometry)
      : block(layout), values(phi), spacing{geometry.spacing(X), geometry.spacing(Y), geometry.spacing(Z)} {}
  explicit Potential(const mesh::Level& level) : Potential(level.block(), level.potential.data(), level.geometry()) {
    if (level.geometry().is_ratioed()) inverse_gap = level.grid.metric.inverse_gap[X].data();
  }

  const mesh::Block& block;
  const double* values;
  Vec3 spacing;
  const double* inverse_gap = nullptr;  // along a ratioed axis
};

// Chunks of six arrays, which a loop over a chunk fetches meanwhile, a little at a time.
struct Upcoming {
  // For each multiple of four. The even and the odd arrays take turns, so that each gets one prefetch a cache line.
  void fetch(Index p) const {
    for (Index i = 0; i < 3 && arrays[0] != nullptr; ++i)
      prefetch(static_cast<const double*>(arrays[(p & 4) / 4 + 2 * i]) + p);
  }

  std::array<const void*, 6> arrays{};
};

// Minus the centred difference of the potential, averaged over each cloud. Two layers of ghosts must be current.
void interpolate_field(const Potential& potential, const Clouds& clouds, Triple<Chunk<double>>& field,
                       const Upcoming& upcoming = {});

// Each cloud's mass, as whole quanta in its eight cells.
class Shares {
 public:
  Shares(const mesh::Block& block, double quantum, const Clouds& clouds, const double* mass);

  void add_to(Index* quanta, const Upcoming& upcoming = {}) const;
  void add_to(Index* quanta, Index particle) const;
  void add_atomically_to(Index* quanta, Index particle) const;

 private:
  template <class Add>
  void for_each_share(Index* quanta, Index particle, const Index3& next, Add add) const;

  const Clouds& clouds_;
  Index3 next_;
  std::array<Chunk<Index>, 8> shares_;
};

}  // namespace phanes::particles

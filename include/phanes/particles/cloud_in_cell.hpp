#pragma once

#include "phanes/mesh/level.hpp"
#include "phanes/particles/particles.hpp"

// Between particles and the mesh, a few particles at a time so that the arithmetic runs in vectors and in the cache.
namespace phanes::particles {

inline constexpr Index chunk_size = 128;

template <class T>
struct alignas(64) Chunk : std::array<T, chunk_size> {};

using Coordinates = Triple<const double*>;

inline Coordinates coordinates(const Particles& particles, Index first) {
  return {&particles.position[X][first], &particles.position[Y][first], &particles.position[Z][first]};
}

// The eight cells that each particle's cloud overlaps.
struct Clouds {
  Clouds(const mesh::Block& block, const Coordinates& position, Index particle_count);

  Index count;
  Chunk<Index> corner;               // the lowest of the eight, as a place in memory
  Triple<Chunk<double>> upper_part;  // how much of the cloud lies in the upper cells along each axis
};

// Minus the centred difference of the potential, averaged over each cloud. Two layers of ghosts must be current.
void interpolate_field(const mesh::Level& level, const Clouds& clouds, Triple<Chunk<double>>& field);

// Each cloud's mass, as whole quanta in its eight cells.
class Shares {
 public:
  Shares(const mesh::Level& level, const Clouds& clouds, const double* mass);

  void add_to(Index* quanta, Index particle) const {
    for (int cell = 0; cell < 8; ++cell) quanta[clouds_.corner[particle] + offsets_[cell]] += shares_[cell][particle];
  }

  void add_atomically_to(Index* quanta, Index particle) const;

 private:
  const Clouds& clouds_;
  std::array<Index, 8> offsets_;
  std::array<Chunk<Index>, 8> shares_;
};

}  // namespace phanes::particles

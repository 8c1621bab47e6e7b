#pragma once

#include <vector>

#include "phanes/mesh/grid.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::particles {

// Puts particles in an order in which they meet the mesh in the cache. They come in layers of a few planes, and within
// a layer in bins, by y and then by x. Plane by plane, each part of the mesh would be fetched four times.
class Sorter {
 public:
  explicit Sorter(const mesh::Grid& grid);

  // `travel` is how far the fastest particle has gone since the last call, in cells. The first call always sorts.
  void sort_if_due(double travel, Particles& particles);

  // The block's plane at which an even share of the particles begins, for a thread of the largest team.
  Index first_plane_of(int thread) const { return borders_[thread]; }

 private:
  friend class Lookahead;

  Index cell_of(const Particles& particles, Axis axis, Index place) const;
  void choose_layers(const Particles& particles);
  mesh::List<Index> find_destinations(const Particles& particles);

  const mesh::Grid& grid_;
  Index bins_per_row_, rows_of_bins_;
  double travel_ = HUGE_VAL;
  std::vector<Index> borders_;
  std::vector<Range> layers_;
  std::vector<Index> layer_of_plane_;
  std::vector<Index> ends_;  // of each bin's particles
};

// Runs through the mesh a little ahead of sorted particles, so that it can be fetched in the order of memory.
class alignas(64) Lookahead {
 public:
  using Pieces = std::array<Index, 3>;  // the places in a field where each begins

  Lookahead(const Sorter& sorter, Index piece_size);

  // For the particles up to a place, which must not go back. Where nothing is new, a piece is the field's first.
  Pieces pieces_for(Index place);

 private:
  // A place in the planes of a layer.
  struct Place {
    Index layer = 0, in_plane = 0;
    auto operator<=>(const Place&) const = default;
  };

  const Sorter& sorter_;
  const mesh::Block& block_;
  Index piece_size_;
  Index layer_ = 0, row_ = 0;  // of the particles' bin
  Place front_;
  Index plane_ = 0;  // among those that the front's layer needs
};

}  // namespace phanes::particles

#pragma once

#include <vector>

#include "phanes/mesh/grid.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::particles {

// Puts particles in the order of the rows of cells that hold them, so that they meet the mesh in the cache.
class Sorter {
 public:
  void sort_if_due(Index step, const mesh::Grid& grid, Particles& particles);

 private:
  std::vector<Index> starts_;
  std::vector<Index> destinations_;
  mesh::List<double> spare_;
};

}  // namespace phanes::particles

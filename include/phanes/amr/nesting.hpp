#pragma once

#include <span>
#include <vector>

#include "phanes/core/view.hpp"
#include "phanes/mesh/grid.hpp"

// Nested grids. Each lies inside its parent, and has half its spacing along every axis that is not flat.
namespace phanes::amr {

// The least number of the parent's cells between a nested side and an edge of the parent that does not wrap round.
// There are as many between two grids in one parent, and between a grid and its own periodic image.
inline constexpr Index nesting_margin = 2;

// The grid that refines some cells of another. Where it reaches a wall, or spans a period, it has that boundary too.
// The cells may reach past the upper end of a periodic axis.
mesh::Geometry refine(const mesh::Geometry& parent, const Box& cells);

// The parent's cells that lie under a grid.
Box covered(const mesh::Geometry& parent, const mesh::Geometry& child);

// Cuts each grid, root first, for the same ranks: as many of those available as all can use. No cut of a nested grid
// passes through a cell of its parent. The nodes matter only for a single grid.
std::vector<mesh::Decomposition> decompose(std::span<const mesh::Geometry> grids, int available_ranks, Index thinnest,
                                           int ranks_per_node = mesh::Decomposition::one_node);

// This rank's blocks of some grids. `ranks` include all their teams, and begin at the root's `first_rank`.
std::vector<mesh::Grid> spread(std::span<const mesh::Geometry> grids, std::span<const mesh::Decomposition> cuts,
                               const parallel::Communicator& ranks, Index ghost_depth, Index first_rank = 0);

// The cells of twice the width that hold some cells, where both count from the same corner.
Box coarsened(Box box);

// A grid's cells along its periodic axes, and 0 along the others.
Index3 periods(const mesh::Geometry& geometry);

// The same for the whole box, in the cells of a nested grid.
Index3 periods(const mesh::Geometry& root, const mesh::Geometry& grid);

// The parent's cells under a grid, in pieces that lie within the parent.
std::vector<Box> covered_pieces(const mesh::Geometry& parent, const mesh::Geometry& child);

// The cells on either side of a rank's faces, as far as those faces may touch some cells or their periodic images.
Box beside_faces(const mesh::Grid& grid, int rank, const Box& cells);

// A block's own cells, as stretches of memory along its rows, by whether a finer grid covers them.
struct CellRuns {
  explicit CellRuns(const mesh::Block& block, std::vector<Box> covered_boxes = {});

  std::vector<Range> exposed, covered;
};

// How the cells of a grid and of its parent correspond.
struct NestedPair {
  NestedPair(const mesh::Grid& outer, const mesh::Grid& inner)
      : parent(outer), child(inner), covered(amr::covered(outer.geometry, inner.geometry)) {}

  // The parent's cells under some of the child's.
  Box under(const Box& cells) const { return volume(cells) == 0 ? Box{} : shifted(coarsened(cells), corner(covered)); }

  // The child's cells on one of the parent's ranks.
  Box child_box(int rank) const { return child.decomposition.box(parent.decomposition, rank); }

  // The child's cells over some of the parent's.
  Box over(Box cells) const;

  // The volume of a child's cell over that of a parent's.
  double share() const { return 1 / static_cast<double>(volume(over(whole({1, 1, 1})))); }

  const mesh::Grid& parent;
  const mesh::Grid& child;
  Box covered;
};

}  // namespace phanes::amr

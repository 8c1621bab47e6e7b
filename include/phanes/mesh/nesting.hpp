#pragma once

#include <span>
#include <vector>

#include "phanes/mesh/decomposition.hpp"
#include "phanes/mesh/geometry.hpp"

// Nested grids. Each lies inside its parent, and has half its spacing along every axis that is not flat.
namespace phanes::mesh {

// The least number of the parent's cells between a nested side and an edge of the parent that does not wrap round.
inline constexpr Index nesting_margin = 2;

// The grid that refines some cells of another. Where it reaches a wall, or spans a period, it has that boundary too.
Geometry refine(const Geometry& parent, const Box& cells);

// The reverse: the parent's cells that lie under a grid.
Box covered(const Geometry& parent, const Geometry& child);

// Cuts each grid, root first, for the same ranks: as many of those available as all can use. No cut of a nested grid
// passes through a cell of its parent.
std::vector<Decomposition> decompose(std::span<const Geometry> grids, int available_ranks, Index thinnest);

}  // namespace phanes::mesh

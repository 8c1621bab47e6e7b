#include "phanes/mesh/nesting.hpp"

namespace phanes::mesh {

Geometry refine(const Geometry& parent, const Box& cells) {
  Geometry child = parent;
  ++child.level;
  for (const Axis axis : all_axes) {
    if (parent.is_flat(axis)) continue;
    child.cells[axis] = 2 * cells[axis].size();
    child.first[axis] = 2 * (parent.first[axis] + cells[axis].begin);
    child.size[axis] = parent.spacing(axis) * static_cast<double>(cells[axis].size());
    const std::array touches{cells[axis].begin == 0, cells[axis].end == parent.cells[axis]};
    for (const Side side : both_sides)
      if (!touches[side] || (parent.is_periodic(axis) && !touches[1 - side]))
        child.boundaries[axis][side] = Boundary::nested;
  }
  return child;
}

Box covered(const Geometry& parent, const Geometry& child) {
  Box box = whole(parent.cells);
  for (const Axis axis : all_axes) {
    if (parent.is_flat(axis)) continue;
    const Index begin = child.first[axis] / 2 - parent.first[axis];
    box[axis] = {begin, begin + child.cells[axis] / 2};
  }
  return box;
}

std::vector<Decomposition> decompose(std::span<const Geometry> grids, int available_ranks, Index thinnest) {
  if (grids.size() == 1) return {Decomposition::best(grids[0].cells, available_ranks, thinnest)};
  for (int ranks = available_ranks;; --ranks) {
    std::vector<Decomposition> cuts;
    for (const Geometry& grid : grids) {
      const auto cut = Decomposition::exact(grid.cells, ranks, thinnest, grid.level == 0 ? 1 : 2);
      if (!cut) break;
      cuts.push_back(*cut);
    }
    if (cuts.size() == grids.size()) return cuts;
  }
}

}  // namespace phanes::mesh

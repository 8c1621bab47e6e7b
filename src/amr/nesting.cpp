#include "phanes/amr/nesting.hpp"

#include <map>

namespace phanes::amr {

mesh::Geometry refine(const mesh::Geometry& parent, const Box& cells) {
  mesh::Geometry child = parent;
  ++child.level;
  for (const Axis axis : all_axes) {
    if (parent.is_flat(axis)) continue;
    child.cells[axis] = 2 * cells[axis].size();
    child.first[axis] = 2 * (parent.first[axis] + cells[axis].begin);
    child.size[axis] = parent.spacing(axis) * static_cast<double>(cells[axis].size());
    const std::array touches{cells[axis].begin == 0, cells[axis].end == parent.cells[axis]};
    for (const mesh::Side side : mesh::both_sides)
      if (!touches[side] || (parent.is_periodic(axis) && !touches[1 - side]))
        child.boundaries[axis][side] = mesh::Boundary::nested;
  }
  return child;
}

Box covered(const mesh::Geometry& parent, const mesh::Geometry& child) {
  Box box = whole(parent.cells);
  for (const Axis axis : all_axes) {
    if (parent.is_flat(axis)) continue;
    const Index begin = child.first[axis] / 2 - parent.first[axis];
    box[axis] = {begin, begin + child.cells[axis] / 2};
  }
  return box;
}

std::vector<mesh::Decomposition> decompose(std::span<const mesh::Geometry> grids, int available_ranks, Index thinnest,
                                           int ranks_per_node) {
  if (grids.size() == 1) return {mesh::Decomposition::best(grids[0].cells, available_ranks, thinnest, ranks_per_node)};
  for (int ranks = available_ranks;; --ranks) {
    std::vector<mesh::Decomposition> cuts;
    for (const mesh::Geometry& grid : grids) {
      const auto cut = mesh::Decomposition::exact(grid.cells, ranks, thinnest, grid.level == 0 ? 1 : 2);
      if (!cut) break;
      cuts.push_back(*cut);
    }
    if (cuts.size() == grids.size()) return cuts;
  }
}

Box coarsened(Box box) {
  for (Range& range : box) range = {range.begin >> 1, (range.end + 1) >> 1};
  return box;
}

Index3 periods(const mesh::Geometry& geometry) {
  Index3 result{};
  for (const Axis axis : all_axes)
    if (geometry.is_periodic(axis) && !geometry.is_flat(axis)) result[axis] = geometry.cells[axis];
  return result;
}

Index3 periods(const mesh::Geometry& root, const mesh::Geometry& grid) {
  Index3 result = periods(root);
  for (const Axis axis : all_axes) result[axis] *= grid.refinement(axis);
  return result;
}

std::vector<Box> covered_pieces(const mesh::Geometry& parent, const mesh::Geometry& child) {
  std::vector<Box> pieces;
  for_each_overlap(covered(parent, child), whole(parent.cells), periods(parent),
                   [&](const Box& piece, const Index3&) { pieces.push_back(piece); });
  return pieces;
}

std::vector<mesh::Grid> spread(std::span<const mesh::Geometry> grids, std::span<const mesh::Decomposition> cuts,
                               const parallel::Communicator& ranks, Index ghost_depth, Index first_rank) {
  std::vector<mesh::Grid> parts;
  parts.reserve(grids.size());
  std::map<std::pair<Index, Index>, std::optional<parallel::Communicator>> teams;
  for (std::size_t grid = 0; grid < grids.size(); ++grid) {
    const Range team = cuts[grid].team();
    const auto [place, is_new] = teams.try_emplace({team.begin, team.end});
    if (is_new) place->second = ranks.part({team.begin - first_rank, team.end - first_rank});
    parts.emplace_back(grids[grid], cuts[grid], place->second, ghost_depth);
  }
  return parts;
}

Box beside_faces(const mesh::Grid& grid, int rank, const Box& cells) {
  Box box = grid.decomposition.box(rank);
  for (const Axis axis : all_axes) {
    if (grid.geometry.is_flat(axis)) continue;
    --box[axis].begin;
    if (cells[axis].end < grid.geometry.cells[axis])
      box[axis] = {std::max(box[axis].begin, cells[axis].begin - 1), std::min(box[axis].end, cells[axis].end + 1)};
  }
  return box;
}

CellRuns::CellRuns(const mesh::Block& block, std::vector<Box> covered_boxes) {
  for (Box& box : covered_boxes) box = intersection(block.box, box);
  std::ranges::sort(covered_boxes, {}, [](const Box& box) { return box[X].begin; });
  for (Index row = 0; row < block.row_count(); ++row) {
    const Index first = block.first_of_row(row);
    const Index3 cell{block.box[X].begin, block.box[Y].begin + row % block.cells[Y],
                      block.box[Z].begin + row / block.cells[Y]};
    Range rest{first, first + block.cells[X]};
    for (const Box& box : covered_boxes) {
      if (box[X].size() == 0 || !box[Y].contains(cell[Y]) || !box[Z].contains(cell[Z])) continue;
      covered.push_back({first + box[X].begin - cell[X], first + box[X].end - cell[X]});
      if (covered.back().begin > rest.begin) exposed.push_back({rest.begin, covered.back().begin});
      rest.begin = covered.back().end;
    }
    if (rest.size() > 0) exposed.push_back(rest);
  }
}

Box NestedPair::over(Box cells) const {
  for (const Axis axis : all_axes)
    if (!parent.geometry.is_flat(axis))
      cells[axis] = {2 * (cells[axis].begin - covered[axis].begin), 2 * (cells[axis].end - covered[axis].begin)};
  return cells;
}

}  // namespace phanes::amr

#include "phanes/analysis/cells.hpp"

namespace phanes::analysis {
namespace {

std::optional<Index3> cell_in(const mesh::Geometry& root, const mesh::Geometry& grid, const Vec3& place) {
  const Index3 period = amr::periods(root, grid);
  Index3 cell;
  for (const Axis axis : all_axes) {
    cell[axis] = static_cast<Index>(place[axis] * static_cast<double>(grid.refinement(axis))) - grid.first[axis];
    if (period[axis] > 0) cell[axis] = modulo(cell[axis], period[axis]);
  }
  return contains(whole(grid.cells), cell) ? std::optional(cell) : std::nullopt;
}

}  // namespace

// The grids that hold a place are each inside the one before.
GridCell finest_at(const io::Source& source, const Vec3& place) {
  for (Index number = source.grid_count() - 1; number >= 0; --number)
    if (const auto cell = cell_in(source.grid().geometry, source.grid(number).geometry, place)) return {number, *cell};
  return {};
}

Vec3 centre_of(const io::Source& source, const GridCell& cell) {
  const mesh::Geometry& grid = source.grid(cell.grid).geometry;
  Vec3 centre;
  for (const Axis axis : all_axes)
    centre[axis] = std::fmod(grid.origin(axis) + grid.centre(axis, cell.cell[axis]), source.grid().geometry.size[axis]);
  return centre;
}

GridCell densest_cell(const io::Source& source) {
  const Fields density = on_all_grids(source, source.has("density") ? "density" : "dark_matter_density");
  const parallel::Communicator& ranks = source.grid().communicator;
  std::vector<double> peaks(density.size());
  for (Index number = 0; number < source.grid_count(); ++number)
    for_each_exposed_cell(source, number, [&](Index n, const Index3& /*cell*/, double /*volume*/) {
      peaks[number] = larger(density[number][n], peaks[number]);
    });
  ranks.max(peaks);
  const Index grid = std::ranges::max_element(peaks) - peaks.begin();
  const Index3& cells = source.grid(grid).geometry.cells;
  Index first = product(cells) - 1;
  for_each_exposed_cell(source, grid, [&](Index n, const Index3& cell, double /*volume*/) {
    if (density[grid][n] == peaks[grid]) first = std::min(first, (cell[X] * cells[Y] + cell[Y]) * cells[Z] + cell[Z]);
  });
  first = ranks.min(first);
  return {grid, {first / cells[Z] / cells[Y], first / cells[Z] % cells[Y], first % cells[Z]}};
}

}  // namespace phanes::analysis

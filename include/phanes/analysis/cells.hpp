#pragma once

#include "phanes/amr/nesting.hpp"
#include "phanes/analysis/bins.hpp"
#include "phanes/io/source.hpp"

// Walks and sums over a rank's cells.
namespace phanes::analysis {

// Calls body(place in memory, cell of the whole grid, volume over the mean cell's) for a run of cells along x.
template <class Body>
void for_each_cell_in_run(const mesh::Grid& grid, Range run, Body body) {
  Index3 cell = grid.block.cell_at(run.begin);
  for (Index n = run.begin; n < run.end; ++n, ++cell[X])
    body(n, cell, grid.metric.volume[grid.block.indent + cell[X] - grid.block.box[X].begin]);
}

// The same for one of the block's rows.
template <class Body>
void for_each_cell_in_row(const mesh::Grid& grid, Index row, Body body) {
  const Index first = grid.block.first_of_row(row);
  for_each_cell_in_run(grid, {first, first + grid.block.cells[X]}, body);
}

// The same, on one thread, for the cells of a grid that no finer one covers.
template <class Body>
void for_each_exposed_cell(const io::Source& source, Index number, Body body) {
  const mesh::Grid& grid = source.grid(number);
  for (const Range& run : amr::CellRuns(grid.block, source.covered(number)).exposed)
    for_each_cell_in_run(grid, run, std::ref(body));
}

// A field on each grid, root first.
using Fields = std::vector<mesh::Field>;

// Collective.
inline Fields on_all_grids(const io::Source& source, const std::string& field) {
  Fields values;
  for (Index number = 0; number < source.grid_count(); ++number) values.push_back(source.field(field, number));
  return values;
}

struct GridCell {
  Index grid = 0;
  Index3 cell{};
};

// The finest cell that holds a place, which is in the root's grid coordinates.
GridCell finest_at(const io::Source& source, const Vec3& place);

// The centre of a cell, in comoving cm within the box.
Vec3 centre_of(const io::Source& source, const GridCell& cell);

// Of the gas, or with none of the dark matter. If several are as dense, this takes the first. Collective.
GridCell densest_cell(const io::Source& source);

// The sums of what for_each_term(piece, add) passes to add(bin, term) on all ranks. It is called twice for each of this
// rank's pieces, on any thread. Collective.
template <class Terms>
std::vector<double> sum_in_bins(const parallel::Communicator& ranks, Index count, Index pieces, Terms for_each_term) {
  double largest = 0;
#pragma omp parallel for reduction(max : largest) if (pieces > 1)
  for (Index piece = 0; piece < pieces; ++piece)
    for_each_term(piece, [&](Index /*bin*/, double term) { largest = larger(std::abs(term), largest); });
  Bins bins(count, ranks.max(largest));
  bins.add_in_parallel(pieces, [&](Index piece, Bins& own) {
    for_each_term(piece, [&](Index bin, double term) { own.add(bin, term); });
  });
  return bins.totals(ranks);
}

// The same with for_each_term(add), on one thread.
template <class Terms>
std::vector<double> sum_in_bins(const parallel::Communicator& ranks, Index count, Terms for_each_term) {
  return sum_in_bins(ranks, count, 1, [&](Index /*piece*/, auto add) { for_each_term(add); });
}

// The volume-weighted mean of value(place in memory) over the whole grid. Collective.
template <class Value>
double volume_mean(const mesh::Grid& grid, Value value) {
  const auto for_each_term = [&](Index row, auto add) {
    for_each_cell_in_row(grid, row, [&](Index n, const Index3& /*cell*/, double volume) { add(0, value(n) * volume); });
  };
  return sum_in_bins(grid.communicator, 1, grid.block.row_count(), for_each_term)[0] /
         static_cast<double>(product(grid.geometry.cells));
}

}  // namespace phanes::analysis

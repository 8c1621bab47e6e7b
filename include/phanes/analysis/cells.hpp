#pragma once

#include "phanes/analysis/bins.hpp"
#include "phanes/mesh/grid.hpp"

// Walks over a rank's cells, on one thread.
namespace phanes::analysis {

// Calls body(place in memory, cell of the whole grid, volume over the mean cell's).
template <class Body>
void for_each_own_cell(const mesh::Grid& grid, Body body) {
  for (Index row = 0; row < grid.block.row_count(); ++row) {
    const Index first = grid.block.first_of_row(row);
    Index3 cell = grid.block.cell_at(first);
    for (Index i = 0; i < grid.block.cells[X]; ++i, ++cell[X])
      body(first + i, cell, grid.metric.volume[grid.block.ghosts[X] + i]);
  }
}

// The sums of what for_each_term(add) passes to add(bin, term) on all ranks. It is called twice. Collective.
template <class Terms>
std::vector<double> sum_in_bins(const mesh::Communicator& ranks, Index count, Terms for_each_term) {
  double largest = 0;
  for_each_term([&](Index /*bin*/, double term) { largest = larger(std::abs(term), largest); });
  Bins bins(count, ranks.max(largest));
  for_each_term([&](Index bin, double term) { bins.add(bin, term); });
  return bins.totals(ranks);
}

// Of value(place in memory) over the whole grid, by volume. Collective.
template <class Value>
double volume_mean(const mesh::Grid& grid, Value value) {
  const auto for_each_term = [&](auto add) {
    for_each_own_cell(grid, [&](Index n, const Index3& /*cell*/, double volume) { add(0, value(n) * volume); });
  };
  return sum_in_bins(grid.communicator, 1, for_each_term)[0] / static_cast<double>(product(grid.geometry.cells));
}

}  // namespace phanes::analysis

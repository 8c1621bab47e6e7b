#pragma once

#include <omp.h>

#include "phanes/core/lanes.hpp"
#include "phanes/mesh/block.hpp"

namespace phanes::mesh {

// The calling thread's part of a range, inside a parallel region.
inline Range thread_share(const Range& range) { return range.part(omp_get_thread_num(), omp_get_num_threads()); }

// Calls body(i) for each i below count. No call may read what another writes.
template <class Body>
[[gnu::always_inline]] inline void for_each_in_row(Index count, Body body) {
#pragma omp simd
  for (Index i = 0; i < count; ++i) body(i);
}

// Calls body(n) with the place in memory of every own cell. Threads share out the rows.
template <class Body>
void for_each_cell(const Block& block, Body body) {
#pragma omp parallel for firstprivate(body)
  for (Index row = 0; row < block.row_count(); ++row) {
    const Index first = block.first_of_row(row);
    for_each_in_row(block.cells[X], [&](Index i) { body(first + i); });
  }
}

// Calls body(n, cell), where cell counts within the whole grid. For set-up rather than for time steps.
template <class Body>
void for_each_located_cell(const Block& block, Body body) {
#pragma omp parallel for
  for (Index row = 0; row < block.row_count(); ++row) {
    const Index first = block.first_of_row(row);
    Index3 cell = block.cell_at(first);
    for (Index i = 0; i < block.cells[X]; ++i, ++cell[X]) body(first + i, cell);
  }
}

}  // namespace phanes::mesh

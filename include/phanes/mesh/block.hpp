#pragma once

#include "phanes/core/view.hpp"

namespace phanes::mesh {

// The memory layout that all of a rank's fields share: its cells inside layers of ghost cells, with x fastest. Rows are
// padded to whole cache lines. Indices i, j and k count from the block's first own cell, and may be negative.
struct Block {
  static constexpr Index line = 8;  // doubles in a cache line
  static constexpr Index half_line = line / 2;

  Block(const Box& own, const Index3& grid_cells, Index ghost_depth) : box(own), cells(extent(own)) {
    for (const Axis axis : all_axes) ghosts[axis] = grid_cells[axis] == 1 ? 0 : ghost_depth;
    indent = (ghosts[X] + half_line - 1) / half_line * half_line;
    const Index row = cells[X] + 2 * indent;
    stride[X] = 1;
    stride[Y] = (row + line - 1) / line * line;
    stride[Z] = stride[Y] * (cells[Y] + 2 * ghosts[Y]);
    size = std::max(stride[Z] * (cells[Z] + 2 * ghosts[Z]), line);  // a field of no size would count as absent
  }

  Index index(Index i, Index j, Index k) const {
    return (i + indent) + (j + ghosts[Y]) * stride[Y] + (k + ghosts[Z]) * stride[Z];
  }
  Index row_start(Index j, Index k) const { return index(-indent, j, k); }
  Index row_length() const { return stride[Y]; }

  bool is_flat(Axis axis) const { return ghosts[axis] == 0; }

  // The offset to the next cell. Along a flat axis a cell is its own neighbour, so differences vanish.
  Index next(Axis axis) const { return is_flat(axis) ? 0 : stride[axis]; }
  Index3 next() const { return {next(X), next(Y), next(Z)}; }

  // The own cells along an axis, and as many of `depth` ghost layers as there are.
  Range with_ghosts(Axis axis, Index depth) const {
    const Index layers = std::min(depth, ghosts[axis]);
    return {-layers, cells[axis] + layers};
  }

  // The rows of own cells are numbered with y fastest.
  Index row_count() const { return cells[Y] * cells[Z]; }
  Index first_of_row(Index row) const { return index(0, row % cells[Y], row / cells[Y]); }

  // The cell of the whole grid at a place in memory.
  Index3 cell_at(Index n) const {
    return {box[X].begin + n % stride[Y] - indent, box[Y].begin + n % stride[Z] / stride[Y] - ghosts[Y],
            box[Z].begin + n / stride[Z] - ghosts[Z]};
  }

  Box box;  // within the whole grid
  Index3 cells;
  Index3 ghosts{};
  Index indent = 0;  // the place of a row's first own cell, where vectors of half a line are aligned
  Index3 stride{};
  Index size = 0;
};

// A view, by the whole grid's indices, of an array that has a block's layout. It includes the ghost cells.
template <class T>
View<T> view(const Block& block, T* values) {
  return {values + block.index(0, 0, 0), corner(block.box), block.stride};
}

}  // namespace phanes::mesh

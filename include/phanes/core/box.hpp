#pragma once

#include <algorithm>

#include "phanes/core/types.hpp"

namespace phanes {

// A rectangular set of cells.
using Box = Triple<Range>;

constexpr Box whole(const Index3& cells) { return {Range{0, cells[X]}, Range{0, cells[Y]}, Range{0, cells[Z]}}; }
constexpr Index3 extent(const Box& box) { return {box[X].size(), box[Y].size(), box[Z].size()}; }
constexpr Index3 corner(const Box& box) { return {box[X].begin, box[Y].begin, box[Z].begin}; }
constexpr Index volume(const Box& box) { return product(extent(box)); }

// The volume of the whole box, in the cells of a deep level, would overflow.
constexpr bool is_empty(const Box& box) { return std::ranges::min(extent(box)) == 0; }

constexpr Box shifted(Box box, const Index3& by) {
  for (const Axis axis : all_axes) box[axis] = {box[axis].begin + by[axis], box[axis].end + by[axis]};
  return box;
}

constexpr Box grown(Box box, const Index3& by) {
  for (const Axis axis : all_axes) box[axis] = {box[axis].begin - by[axis], box[axis].end + by[axis]};
  return box;
}

constexpr Box intersection(const Box& a, const Box& b) {
  Box result;
  for (const Axis axis : all_axes)
    result[axis] = {std::max(a[axis].begin, b[axis].begin), std::min(a[axis].end, b[axis].end)};
  return result;
}

constexpr bool contains(const Box& box, const Index3& cell) {
  return box[X].contains(cell[X]) && box[Y].contains(cell[Y]) && box[Z].contains(cell[Z]);
}

constexpr Index3 negated(const Index3& shift) { return {-shift[X], -shift[Y], -shift[Z]}; }

// From 0 to below the period, for a negative index too.
constexpr Index modulo(Index index, Index period) { return (index % period + period) % period; }

// The number of a cell in a grid, with x fastest, and the cell of a number.
constexpr Index flat_index(const Index3& cell, const Index3& cells) {
  return cell[X] + cells[X] * (cell[Y] + cells[Y] * cell[Z]);
}
constexpr Index3 cell_of(Index number, const Index3& cells) {
  return {number % cells[X], number / cells[X] % cells[Y], number / cells[X] / cells[Y]};
}

// How many of a box's cells come before a cell in that order.
constexpr Index cells_before(const Index3& cell, const Box& box) {
  Index before = 0;
  Index stride = 1;
  for (const Axis axis : all_axes) {
    before = (box[axis].contains(cell[axis]) ? before : 0) +
             std::clamp<Index>(cell[axis] - box[axis].begin, 0, box[axis].size()) * stride;
    stride *= box[axis].size();
  }
  return before;
}

// Moves a box by whole periods until it begins within the first. A period may be 0.
constexpr Box wrapped(Box box, const Index3& period) {
  for (const Axis axis : all_axes) {
    if (period[axis] == 0) continue;
    const Index begin = modulo(box[axis].begin, period[axis]);
    box[axis] = {begin, begin + box[axis].size()};
  }
  return box;
}

// Calls body(the common cells, the shift) for each periodic image of `box` that overlaps `other`.
template <class Body>
void for_each_overlap(const Box& box, const Box& other, const Index3& period, Body body) {
  if (is_empty(box) || is_empty(other)) return;
  Box images{Range{0, 1}, Range{0, 1}, Range{0, 1}};
  for (const Axis axis : all_axes)
    if (period[axis] > 0)
      images[axis] = {(other[axis].begin - box[axis].end) / period[axis],
                      (other[axis].end - box[axis].begin) / period[axis] + 1};
  for (Index k = images[Z].begin; k < images[Z].end; ++k) {
    for (Index j = images[Y].begin; j < images[Y].end; ++j) {
      for (Index i = images[X].begin; i < images[X].end; ++i) {
        const Index3 shift{i * period[X], j * period[Y], k * period[Z]};
        if (const Box common = intersection(shifted(box, shift), other); !is_empty(common)) body(common, shift);
      }
    }
  }
}

inline bool overlaps(const Box& box, const Box& other, const Index3& period) {
  bool found = false;
  for_each_overlap(box, other, period, [&](const Box& /*common*/, const Index3& /*shift*/) { found = true; });
  return found;
}

}  // namespace phanes

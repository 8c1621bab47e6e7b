#pragma once

#include "phanes/mesh/geometry.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/particles.hpp"

namespace phanes::particles {

// Turns back the particles that have passed either end of an axis.
inline void bounce(double* x, double* v, Index count, double cells) {
  const double last = std::nextafter(cells, 0.0);
  mesh::for_each_in_row(count, [=](Index p) {
    const double inside = smaller(std::abs(x[p]), 2 * cells - x[p]);
    v[p] = inside == x[p] ? v[p] : -v[p];
    x[p] = larger(smaller(inside, last), 0);
  });
}

// Along an axis of equal cells.
inline void drift_evenly(const mesh::Geometry& root, Axis axis, double* x, double* v, Index count, double drift) {
  if (root.is_flat(axis)) return;
  const auto cells = static_cast<double>(root.cells[axis]);
  const double scale = drift / root.spacing(axis);
  if (root.is_periodic(axis))
    return mesh::for_each_in_row(count, [=](Index p) { x[p] = wrap(multiply_add(v[p], scale, x[p]), cells); });
  mesh::for_each_in_row(count, [=](Index p) { x[p] = multiply_add(v[p], scale, x[p]); });
  bounce(x, v, count, cells);
}

}  // namespace phanes::particles

#include "phanes/ics/lattice.hpp"

#include "phanes/amr/nesting.hpp"

namespace phanes::ics {

Lattice::Lattice(const Context& context, int level)
    : geometry_(context.geometry_of(level)), points_(points(whole(geometry_.cells))), start_(corner(points_)) {
  if (level > 0) {
    const Lattice outer(context, level - 1);
    first_id_ = outer.first_id_ + outer.count();
  }
  if (level == context.particle_levels) return;
  static_assert(overhang == 2, "the next lattice ends one of this level's cells beyond those that it covers");
  const mesh::Geometry& child = context.nested[level];
  const Box covered = amr::covered(geometry_, child);
  for (const Axis axis : all_axes) {
    if (geometry_.is_periodic(axis) && !child.is_periodic(axis)) start_[axis] = covered[axis].begin - 1;
    hole_[axis] = {covered[axis].begin - start_[axis],
                   covered[axis].end - start_[axis] + (child.is_periodic(axis) ? 0 : 1)};
  }
}

Index Lattice::total(const Context& context) {
  const Lattice finest(context, context.particle_levels);
  return finest.first_id_ + finest.count();
}

Box Lattice::points(Box cells) const {
  for (const Axis axis : all_axes) {
    if (geometry_.is_periodic(axis)) continue;
    if (cells[axis].begin == 0) cells[axis].begin -= overhang;
    if (cells[axis].end == geometry_.cells[axis]) cells[axis].end += overhang + 1;
  }
  return cells;
}

Index Lattice::from_start(Axis axis, Index point) const {
  const Index i = point - start_[axis];
  return i < 0 ? i + points_[axis].size() : i < points_[axis].size() ? i : i - points_[axis].size();
}

double Lattice::weight(const Index3& point) const {
  double own = 1;
  double finer = volume(hole_) > 0 ? 1 : 0;
  for (const Axis axis : all_axes) {
    const Index i = from_start(axis, point[axis]);
    if (!geometry_.is_periodic(axis) && (i == 0 || i == points_[axis].size() - 1)) own /= 2;
    finer *= hole_[axis].contains(i) ? 1 : i == hole_[axis].begin - 1 || i == hole_[axis].end ? 0.5 : 0;
  }
  return own - finer;
}

Index Lattice::id(const Index3& point) const {
  const Index3 place{from_start(X, point[X]), from_start(Y, point[Y]), from_start(Z, point[Z])};
  return first_id_ + flat_index(place, extent(points_)) - cells_before(place, hole_);
}

}  // namespace phanes::ics

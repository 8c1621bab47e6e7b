#pragma once

#include <vector>

#include "phanes/mesh/grid.hpp"

namespace phanes::analysis {

// Distances and neighbourhoods on a uniform periodic grid. Places are grid coordinates, and lengths comoving cm.
class PeriodicBox {
 public:
  // A place as one rank sees it: shifted by whole periods, so that it lies in or beside that rank's block.
  struct Image {
    int rank;
    Vec3 place;
  };

  explicit PeriodicBox(const mesh::Grid& grid);

  const mesh::Grid& grid() const { return grid_; }
  const Vec3& spacing() const { return spacing_; }

  // Drops a place's last bits, so that a shift by a period is exact and every rank finds the same distances.
  Vec3 rounded(Vec3 place) const {
    for (const Axis axis : all_axes) place[axis] = (place[axis] + 4 * period_[axis]) - 4 * period_[axis];
    return place;
  }

  Vec3 wrapped(const Vec3& place) const;

  // The offset in cells to the nearest periodic image of `to`.
  Vec3 offset(const Vec3& from, const Vec3& to) const;

  double length_squared(const Vec3& cells) const {
    return square(cells[X] * spacing_[X]) + square(cells[Y] * spacing_[Y]) + square(cells[Z] * spacing_[Z]);
  }

  // This ignores the period.
  double distance_squared(const Vec3& a, const Vec3& b) const {
    return length_squared({a[X] - b[X], a[Y] - b[Y], a[Z] - b[Z]});
  }

  // Calls visit(image) for every image of a place that comes within a distance of a block, along each axis.
  template <class Visit>
  void for_each_image(const Vec3& place, double distance, Visit visit) const {
    for_each_in(blocks_near(place, distance), [&](const Index3& block) { visit(image_for(block, place)); });
  }

  // The same for a place in this rank's block, without the place itself.
  template <class Visit>
  void for_each_other_image(const Vec3& place, double distance, Visit visit) const {
    if (is_deep_inside(place, distance)) return;
    for_each_image(place, distance, [&](const Image& image) {
      if (image.rank != grid_.communicator.rank() || image.place != place) visit(image);
    });
  }

 private:
  static constexpr double slack = 1e-6;  // cells: too many images do no harm, but one lost to rounding would

  // Along each axis, the numbers of the blocks go on through the periodic copies of the box.
  Box blocks_near(const Vec3& place, double distance) const;
  Image image_for(const Index3& block, const Vec3& place) const;

  bool is_deep_inside(const Vec3& place, double distance) const {
    return std::ranges::all_of(all_axes, [&](Axis axis) {
      const Range own = grid_.block.box[axis];
      const double depth =
          smaller(place[axis] - static_cast<double>(own.begin), static_cast<double>(own.end) - place[axis]);
      return (depth - slack) * spacing_[axis] > distance;
    });
  }

  const mesh::Grid& grid_;
  Vec3 spacing_, period_;
  Triple<std::vector<double>> cuts_;  // where the blocks end
};

}  // namespace phanes::analysis

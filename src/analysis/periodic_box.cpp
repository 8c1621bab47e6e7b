#include "phanes/analysis/periodic_box.hpp"

#include "phanes/particles/particles.hpp"

namespace phanes::analysis {

PeriodicBox::PeriodicBox(const mesh::Grid& grid) : grid_(grid) {
  for (const Axis axis : all_axes) {
    spacing_[axis] = grid.geometry.spacing(axis);
    period_[axis] = static_cast<double>(grid.geometry.cells[axis]);
    for (Index3 place{}; place[axis] < grid.decomposition.parts()[axis]; ++place[axis])
      cuts_[axis].push_back(static_cast<double>(grid.decomposition.box(grid.decomposition.rank_at(place))[axis].end));
  }
}

Vec3 PeriodicBox::wrapped(const Vec3& place) const {
  Vec3 result;
  for (const Axis axis : all_axes) result[axis] = particles::wrap(place[axis], period_[axis]);
  return result;
}

Vec3 PeriodicBox::offset(const Vec3& from, const Vec3& to) const {
  Vec3 result;
  for (const Axis axis : all_axes) {
    const double difference = to[axis] - from[axis];
    result[axis] = difference - period_[axis] * std::rint(difference / period_[axis]);
  }
  return result;
}

Box PeriodicBox::blocks_near(const Vec3& place, double distance) const {
  Box blocks;
  for (const Axis axis : all_axes) {
    const std::vector<double>& cuts = cuts_[axis];
    const auto block_at = [&](double coordinate) {
      const double turns = std::floor(coordinate / period_[axis]);
      return static_cast<Index>(turns) * std::ssize(cuts) +
             (std::ranges::upper_bound(cuts, coordinate - turns * period_[axis]) - cuts.begin());
    };
    const double reach = distance / spacing_[axis] + slack;
    blocks[axis] = {block_at(place[axis] - reach), block_at(place[axis] + reach) + 1};
  }
  return blocks;
}

PeriodicBox::Image PeriodicBox::image_for(const Index3& block, const Vec3& place) const {
  Index3 within;
  Vec3 shifted;
  for (const Axis axis : all_axes) {
    const Index parts = std::ssize(cuts_[axis]);
    const Index turns = (block[axis] < 0 ? block[axis] - parts + 1 : block[axis]) / parts;
    within[axis] = block[axis] - turns * parts;
    shifted[axis] = place[axis] - static_cast<double>(turns) * period_[axis];
  }
  return {grid_.decomposition.rank_at(within), shifted};
}

}  // namespace phanes::analysis

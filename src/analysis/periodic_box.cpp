#include "phanes/analysis/periodic_box.hpp"

#include "phanes/particles/particles.hpp"

namespace phanes::analysis {
namespace {

constexpr double slack = 1e-6;  // cells: too many images do no harm, but one lost to rounding would

}  // namespace

PeriodicBox::PeriodicBox(const mesh::Grid& grid) : grid_(grid) {
  for (const Axis axis : all_axes) {
    spacing_[axis] = grid.geometry.spacing(axis);
    period_[axis] = static_cast<double>(grid.geometry.cells[axis]);
    for (Index3 place{}; place[axis] < grid.decomposition.parts()[axis]; ++place[axis])
      cuts_[axis].push_back(static_cast<double>(grid.decomposition.box(grid.decomposition.rank_at(place))[axis].end));
  }
}

Vec3 PeriodicBox::rounded(const Vec3& place) const {
  Vec3 result;
  for (const Axis axis : all_axes) result[axis] = (place[axis] + 4 * period_[axis]) - 4 * period_[axis];
  return result;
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

void PeriodicBox::find_slices(Axis axis, double coordinate, double reach) {
  const std::vector<double>& cuts = cuts_[axis];
  slices_[axis].clear();
  const auto last_turn = static_cast<Index>(std::floor((coordinate + reach) / period_[axis]));
  for (auto turn = static_cast<Index>(std::floor((coordinate - reach) / period_[axis])); turn <= last_turn; ++turn) {
    const double shifted = coordinate - static_cast<double>(turn) * period_[axis];
    for (Index part = std::ranges::upper_bound(cuts, shifted - reach) - cuts.begin(); part < std::ssize(cuts); ++part) {
      slices_[axis].push_back({part, shifted});
      if (cuts[part] > shifted + reach) break;
    }
  }
}

const std::vector<PeriodicBox::Image>& PeriodicBox::images(const Vec3& place, double distance) {
  for (const Axis axis : all_axes) find_slices(axis, place[axis], distance / spacing_[axis] + slack);
  images_.clear();
  for (const Slice& z : slices_[Z])
    for (const Slice& y : slices_[Y])
      for (const Slice& x : slices_[X])
        images_.push_back(
            {grid_.decomposition.rank_at({x.part, y.part, z.part}), {x.coordinate, y.coordinate, z.coordinate}});
  return images_;
}

const std::vector<PeriodicBox::Image>& PeriodicBox::other_images(const Vec3& place, double distance) {
  const auto is_deep_inside = [&](Axis axis) {
    const Range own = grid_.block.box[axis];
    const double depth =
        smaller(place[axis] - static_cast<double>(own.begin), static_cast<double>(own.end) - place[axis]);
    return (depth - slack) * spacing_[axis] > distance;
  };
  images_.clear();
  if (std::ranges::all_of(all_axes, is_deep_inside)) return images_;
  images(place, distance);
  std::erase_if(images_,
                [&](const Image& image) { return image.rank == grid_.communicator.rank() && image.place == place; });
  return images_;
}

}  // namespace phanes::analysis

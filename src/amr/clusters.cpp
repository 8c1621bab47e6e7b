#include "phanes/amr/clusters.hpp"

#include "phanes/amr/nesting.hpp"

namespace phanes::amr {

Clusters::Clusters(const mesh::Geometry& grid) : period_(periods(grid)) {}

Box Clusters::normalized(Box box) const {
  for (const Axis axis : all_axes)
    if (period_[axis] > 0 && box[axis].size() > period_[axis] - nesting_margin) box[axis] = {0, period_[axis]};
  return wrapped(box, period_);
}

// Widens `box` to hold another, if they are too near.
bool Clusters::absorb(Box& box, const Box& other) const {
  Box both;
  for (const Axis axis : all_axes) {
    const auto joins = [&](Index shift) {
      const Range image{other[axis].begin + shift, other[axis].end + shift};
      both[axis] = {std::min(box[axis].begin, image.begin), std::max(box[axis].end, image.end)};
      return both[axis].size() < box[axis].size() + image.size() + nesting_margin;
    };
    if (!joins(0) && !joins(period_[axis]) && !joins(-period_[axis])) return false;
  }
  box = normalized(both);
  return true;
}

Clusters::Merger Clusters::merger(const Box& box) const {
  Merger result{normalized(box), {}};
  for (Box before; before != result.box;) {
    before = result.box;
    result.parts.clear();
    for (const Box& other : boxes_)
      if (absorb(result.box, other)) result.parts.push_back(other);
  }
  return result;
}

void Clusters::add(const Box& box) {
  if (volume(box) == 0) return;
  if (!boxes_.empty() && intersection(boxes_.back(), box) == box) return;
  const Merger merged = merger(box);
  for (const Box& part : merged.parts) std::erase(boxes_, part);
  boxes_.push_back(merged.box);
}

bool Clusters::hold(const Box& box) const {
  return std::any_of(boxes_.rbegin(), boxes_.rend(),
                     [&](const Box& other) { return lies_within(box, other, period_); });
}

std::vector<Box> Clusters::boxes() const {
  std::vector<Box> sorted = boxes_;
  std::ranges::sort(sorted, {}, corner);
  return sorted;
}

bool lies_within(const Box& inner, const Box& outer, const Index3& period) {
  return std::ranges::all_of(all_axes, [&](Axis axis) {
    const Index offset = inner[axis].begin - outer[axis].begin;
    if (period[axis] == 0) return offset >= 0 && inner[axis].end <= outer[axis].end;
    return outer[axis].size() == period[axis] ||
           modulo(offset, period[axis]) + inner[axis].size() <= outer[axis].size();
  });
}

}  // namespace phanes::amr

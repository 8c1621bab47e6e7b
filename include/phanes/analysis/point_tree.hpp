#pragma once

#include <span>
#include <vector>

#include "phanes/analysis/periodic_box.hpp"

namespace phanes::analysis {

// A k-d tree. Its shape depends on the ranks, so nothing that is found with it may depend on the order of the finding.
class PointTree {
 public:
  struct Point {
    Vec3 place;
    double weight;  // whatever its user needs: a mass, or a linking length
    Index tag;
  };

  // Its first child, if it has any, comes right after it.
  struct Node {
    Range points;
    Vec3 low, high;
    Index second_child = 0;

    bool is_leaf() const { return second_child == 0; }
  };

  PointTree(const PeriodicBox& box, std::vector<Point> points);

  const std::vector<Point>& points() const { return points_; }
  const std::vector<Node>& nodes() const { return nodes_; }  // from the root; none if there are no points

  // The square of the least distance between two boxes.
  double gap_squared(const Node& a, const Node& b) const {
    Vec3 gap;
    for (const Axis axis : all_axes)
      gap[axis] = larger(larger(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis]), 0);
    return box_.length_squared(gap);
  }

  template <class Visit>
  void for_each_within(const Vec3& centre, double radius, Visit visit, Index from = 0) const {
    if (nodes_.empty() || gap_squared(nodes_[from], {.low = centre, .high = centre}) > square(radius)) return;
    if (const Node& node = nodes_[from]; node.is_leaf()) {
      for (Index i = node.points.begin; i < node.points.end; ++i)
        if (box_.distance_squared(points_[i].place, centre) <= square(radius)) visit(points_[i]);
    } else {
      for_each_within(centre, radius, visit, from + 1);
      for_each_within(centre, radius, visit, node.second_child);
    }
  }

 private:
  void add_node(Range range);

  const PeriodicBox& box_;
  std::vector<Point> points_;
  std::vector<Node> nodes_;
};

}  // namespace phanes::analysis

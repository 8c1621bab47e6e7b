#pragma once

#include "phanes/analysis/periodic_box.hpp"
#include "phanes/mesh/array.hpp"

namespace phanes::analysis {

// A k-d tree. Its shape depends on the ranks, so nothing that is found with it may depend on the order of the finding.
class PointTree {
 public:
  struct Point {
    Vec3 place;
    double weight;  // whatever its user needs: a mass, or a linking length
    Index tag;
  };

  struct Node {
    Range points;
    Vec3 low, high;
  };

  // Node n has the children 2n and 2n + 1, and all leaves are equally deep. So a level is the nodes from a power of 2
  // up to the next, which have no points in common, and threads can share them out.
  static constexpr Index root = 1;

  PointTree(const PeriodicBox& box, mesh::Array<Point> points);

  const mesh::Array<Point>& points() const { return points_; }
  const mesh::Array<Node>& nodes() const { return nodes_; }  // none if there are no points
  Index leaves() const { return leaves_; }
  bool is_leaf(Index n) const { return n >= leaves_; }

  // The square of the least distance between two boxes.
  double gap_squared(const Node& a, const Node& b) const {
    Vec3 gap;
    for (const Axis axis : all_axes)
      gap[axis] = larger(larger(a.low[axis] - b.high[axis], b.low[axis] - a.high[axis]), 0);
    return box_.length_squared(gap);
  }

  template <class Visit>
  void for_each_within(const Vec3& centre, double radius, Visit visit, Index from = root) const {
    if (nodes_.empty() || gap_squared(nodes_[from], {.low = centre, .high = centre}) > square(radius)) return;
    if (const Node& node = nodes_[from]; is_leaf(from)) {
      for (Index i = node.points.begin; i < node.points.end; ++i)
        if (box_.distance_squared(points_[i].place, centre) <= square(radius)) visit(points_[i]);
    } else {
      for_each_within(centre, radius, visit, 2 * from);
      for_each_within(centre, radius, visit, 2 * from + 1);
    }
  }

 private:
  void make_node(Index n);

  const PeriodicBox& box_;
  mesh::Array<Point> points_;
  mesh::Array<Node> nodes_;
  Index leaves_ = 0;
};

}  // namespace phanes::analysis

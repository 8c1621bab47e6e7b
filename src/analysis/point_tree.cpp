#include "phanes/analysis/point_tree.hpp"

#include "phanes/parallel/threads.hpp"

namespace phanes::analysis {
namespace {

constexpr Index largest_leaf = 24;

}  // namespace

PointTree::PointTree(const PeriodicBox& box, mesh::Array<Point> points) : box_(box), points_(std::move(points)) {
  if (points_.empty()) return;
  for (leaves_ = 1; leaves_ * largest_leaf < points_.size();) leaves_ *= 2;
  nodes_ = mesh::Array<Node>(2 * leaves_);
  for (Index first = root; first <= leaves_; first *= 2) parallel_for(first, [&](Index i) { make_node(first + i); });
}

void PointTree::make_node(Index n) {
  const Range range = n == root ? Range{0, points_.size()} : nodes_[n / 2].points.part(n % 2, 2);
  Node node{range, points_[range.begin].place, points_[range.begin].place};
  for (Index i = range.begin; i < range.end; ++i) {
    for (const Axis axis : all_axes) {
      node.low[axis] = smaller(node.low[axis], points_[i].place[axis]);
      node.high[axis] = larger(node.high[axis], points_[i].place[axis]);
    }
  }
  nodes_[n] = node;
  if (is_leaf(n)) return;

  const Axis widest = std::ranges::max(all_axes, {}, [&](Axis axis) { return node.high[axis] - node.low[axis]; });
  std::nth_element(points_.data() + range.begin, points_.data() + range.part(0, 2).end, points_.data() + range.end,
                   [widest](const Point& a, const Point& b) { return a.place[widest] < b.place[widest]; });
}

}  // namespace phanes::analysis

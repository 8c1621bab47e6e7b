#include "phanes/analysis/point_tree.hpp"

namespace phanes::analysis {
namespace {

constexpr Index largest_leaf = 24;

}  // namespace

PointTree::PointTree(const PeriodicBox& box, std::vector<Point> points) : box_(box), points_(std::move(points)) {
  nodes_.reserve(4 * points_.size() / largest_leaf + 1);
  if (!points_.empty()) add_node({0, std::ssize(points_)});
}

void PointTree::add_node(Range range) {
  Node node{range, points_[range.begin].place, points_[range.begin].place};
  for (Index i = range.begin; i < range.end; ++i) {
    for (const Axis axis : all_axes) {
      node.low[axis] = smaller(node.low[axis], points_[i].place[axis]);
      node.high[axis] = larger(node.high[axis], points_[i].place[axis]);
    }
  }
  const Index own = std::ssize(nodes_);
  nodes_.push_back(node);
  if (range.size() <= largest_leaf) return;

  const Axis widest = std::ranges::max(all_axes, {}, [&](Axis axis) { return node.high[axis] - node.low[axis]; });
  const Index middle = range.part(0, 2).end;
  std::nth_element(points_.begin() + range.begin, points_.begin() + middle, points_.begin() + range.end,
                   [widest](const Point& a, const Point& b) { return a.place[widest] < b.place[widest]; });
  add_node({range.begin, middle});
  nodes_[own].second_child = std::ssize(nodes_);
  add_node({middle, range.end});
}

}  // namespace phanes::analysis

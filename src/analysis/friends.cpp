#include "phanes/analysis/friends.hpp"

#include <limits>

#include "phanes/analysis/point_tree.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/all_to_all.hpp"
#include "phanes/parallel/redistribute.hpp"

namespace phanes::analysis {
namespace {

using Point = PointTree::Point;

// The spacing of the lattice on which particles of a mass would fill the box.
class Lattices {
 public:
  Lattices(const mesh::Grid& grid, std::span<const double> masses)
      : heaviest_(grid.communicator.max(masses.empty() ? 0 : std::ranges::max(masses))) {
    std::array<Index, kinds> counts{};
    for (const double mass : masses) ++counts[kind(mass)];
    grid.communicator.sum(counts);
    double sites = 0;
    for (int k = 0; k < kinds; ++k) sites += std::ldexp(static_cast<double>(counts[k]), -3 * k);
    for (int k = 0; k < kinds; ++k) spacings_[k] = std::ldexp(std::cbrt(product(grid.geometry.size) / sites), -k);
  }

  double spacing(double mass) const { return spacings_[kind(mass)]; }

 private:
  static constexpr int kinds = 16;

  int kind(double mass) const {
    if (mass == heaviest_) return 0;
    return static_cast<int>(std::lround(smaller(std::log2(heaviest_ / mass) / 3, kinds - 1)));
  }

  double heaviest_;
  std::array<double, kinds> spacings_{};
};

// Joins the points of a tree, whose weights are their linking lengths, into disjoint sets. A node that is known to be
// all one set is passed over wherever it can be, so the dense core of a halo costs no more than its outskirts.
class Linker {
 public:
  Linker(const PeriodicBox& box, const PointTree& tree)
      : box_(box),
        tree_(tree),
        points_(tree.points()),
        nodes_(tree.nodes()),
        parent_(points_.size()),
        facts_(nodes_.size()) {
#pragma omp parallel for
    for (Index i = 0; i < parent_.size(); ++i) parent_[i] = i;
    // From the leaves up. No set reaches beyond its node yet, so the nodes of a level do not meet.
    for (Index first = tree.leaves(); first >= PointTree::root; first /= 2)
      parallel_for(first, [&](Index i) { link_within(first + i); });
  }

  Index set_of(Index point) const {
    while (parent_[point] != point) point = parent_[point];
    return point;
  }

 private:
  struct Facts {
    double longest_link = 0;
    bool is_one_set = false;
  };

  // Like set_of, but it halves the path.
  Index root(Index point) {
    while (parent_[point] != point) point = parent_[point] = parent_[parent_[point]];
    return point;
  }

  void link_pairs(Range first, Range second) {
    for (Index i = first.begin; i < first.end; ++i) {
      for (Index j = std::max(second.begin, i + 1); j < second.end; ++j) {
        if (box_.distance_squared(points_[i].place, points_[j].place) >
            square(smaller(points_[i].weight, points_[j].weight)))
          continue;
        const Index a = root(i);
        const Index b = root(j);
        parent_[std::max(a, b)] = std::min(a, b);
      }
    }
  }

  bool are_one_set(Index a, Index b) {
    return facts_[a].is_one_set && facts_[b].is_one_set && root(nodes_[a].points.begin) == root(nodes_[b].points.begin);
  }

  // Its children are linked already.
  void link_within(Index n) {
    const PointTree::Node& node = nodes_[n];
    if (tree_.is_leaf(n)) {
      link_pairs(node.points, node.points);
      facts_[n].is_one_set = true;
      for (Index i = node.points.begin; i < node.points.end; ++i)
        facts_[n] = {larger(facts_[n].longest_link, points_[i].weight),
                     facts_[n].is_one_set && root(i) == root(node.points.begin)};
      return;
    }
    link_between(2 * n, 2 * n + 1);
    facts_[n] = {larger(facts_[2 * n].longest_link, facts_[2 * n + 1].longest_link), are_one_set(2 * n, 2 * n + 1)};
  }

  // The points of a come before those of b.
  void link_between(Index a, Index b) {
    const PointTree::Node& first = nodes_[a];
    const PointTree::Node& second = nodes_[b];
    if (tree_.gap_squared(first, second) > square(smaller(facts_[a].longest_link, facts_[b].longest_link)) ||
        are_one_set(a, b))
      return;
    if (tree_.is_leaf(a) && tree_.is_leaf(b)) {
      link_pairs(first.points, second.points);
    } else if (a < b) {  // so it is no deeper, and no leaf
      link_between(2 * a, b);
      link_between(2 * a + 1, b);
    } else {
      link_between(a, 2 * b);
      link_between(a, 2 * b + 1);
    }
  }

  const PeriodicBox& box_;
  const PointTree& tree_;
  const mesh::Array<Point>& points_;
  const mesh::Array<PointTree::Node>& nodes_;
  mesh::Array<Index> parent_;
  mesh::Array<Facts> facts_;
};

struct Export {
  int rank;
  Index particle;
  Vec3 place;
};

// This rank's particles, tagged with their places among them, and after those its ghost particles: copies of all that
// lie within a link of its block.
mesh::Array<Point> gather_points(const PeriodicBox& box, const particles::Particles& particles, double linking_length,
                                 std::vector<Export>& exports) {
  const Lattices lattices(box.grid(), particles.mass);
  const auto point_of = [&](Index i) {
    return Point{box.rounded(particles.get(i).position), linking_length * lattices.spacing(particles.mass[i]), i};
  };
  const Index own = particles.size();
  exports = parallel::all_to_all<Export>(parallel::Communicator::self(), own, [&](Index i, auto keep) {
    const Point point = point_of(i);
    box.for_each_other_image(point.place, point.weight, [&](const PeriodicBox::Image& image) {
      keep(0, {image.rank, i, image.place});
    });
  });
  parallel::Redistributor<Point> redistributor(box.grid().communicator);
  for (const Export& copy : exports) redistributor.add(copy.rank, {copy.place, point_of(copy.particle).weight});
  const std::vector<Point> ghosts = redistributor.deliver();
  mesh::Array<Point> points(own + std::ssize(ghosts));
#pragma omp parallel for
  for (Index i = 0; i < points.size(); ++i)
    points[i] = i < own ? point_of(i) : Point{ghosts[i - own].place, ghosts[i - own].weight, i};
  return points;
}

// The set of each point, by its tag.
mesh::Array<Index> link_locally(const PeriodicBox& box, mesh::Array<Point> points) {
  const PointTree tree(box, std::move(points));
  const Linker linker(box, tree);
  mesh::Array<Index> sets(tree.points().size());
#pragma omp parallel for
  for (Index i = 0; i < sets.size(); ++i) sets[tree.points()[i].tag] = linker.set_of(i);
  return sets;
}

}  // namespace

mesh::Array<Index> link_friends(const PeriodicBox& box, const particles::Particles& particles, double linking_length,
                                Index min_particles) {
  const parallel::Communicator& ranks = box.grid().communicator;
  const Index own = particles.size();
  std::vector<Export> exports;
  const mesh::Array<Index> sets = link_locally(box, gather_points(box, particles, linking_length, exports));

  mesh::Array<Index> least_id(sets.size());
  mesh::Array<Index> size(sets.size());
#pragma omp parallel
  {
    const Range share = mesh::thread_share({0, sets.size()});  // of the sets, so that no two threads write to one
    std::fill_n(least_id.data() + share.begin, share.size(), std::numeric_limits<Index>::max());
    for (Index i = 0; i < own; ++i) {
      if (!share.contains(sets[i])) continue;
      least_id[sets[i]] = std::min(least_id[sets[i]], particles.id[i]);
      ++size[sets[i]];
    }
  }
  for (Index ghost = own; ghost < sets.size(); ++ghost) size[sets[ghost]] = min_particles;

  // The least id crosses one edge of a block in each round.
  for (Index changes = 1; changes > 0; changes = ranks.sum(changes)) {
    parallel::Redistributor<Index> redistributor(ranks);
    for (const Export& copy : exports) redistributor.add(copy.rank, least_id[sets[copy.particle]]);
    changes = 0;
    Index ghost = own;
    for (const Index id : redistributor.deliver()) {
      Index& known = least_id[sets[ghost++]];
      changes += id < known ? 1 : 0;
      known = std::min(known, id);
    }
  }
  mesh::Array<Index> groups(own);
#pragma omp parallel for
  for (Index i = 0; i < own; ++i) groups[i] = size[sets[i]] < min_particles ? no_group : least_id[sets[i]];
  return groups;
}

}  // namespace phanes::analysis

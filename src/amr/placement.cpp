#include "phanes/amr/placement.hpp"

#include "phanes/amr/clusters.hpp"

namespace phanes::amr {
namespace {

// A box is placed anew once it has this many times the cells of a new one.
constexpr double most_waste = 1.3;

bool are_too_near(const mesh::Geometry& grid, const Box& a, const Box& b) {
  return overlaps(widened(grid, a, nesting_margin), b, periods(grid));
}

}  // namespace

Placer::Placer(const mesh::Geometry& root, const Layout& old, std::span<const Tagged> tagged, int static_levels)
    : root_(root), old_(old), static_levels_(static_levels), required_(old.size()), wanted_(old.size()) {
  std::vector<Clusters> clusters(old.begin(), old.end());
  for (const Tagged& some : tagged)
    some.is_required ? clusters[some.grid].add(some.cells) : wanted_[some.grid].push_back(some.cells);
  const std::vector<Placement> placements = placements_of(old);
  for (Index grid = std::ssize(old) - 1; grid >= 0; --grid) {
    required_[grid] = clusters[grid].boxes();
    if (grid == 0) break;
    const Placement& placement = placements[grid - 1];
    for (const Box& box : required_[grid])
      clusters[placement.parent].add(
          shifted(coarsened(widened(old[grid], box, nesting_margin)), corner(placement.covered)));
  }
}

Layout Placer::layout() const {
  Layout layout;
  add_with_descendants(old_.front(), layout);
  return layout;
}

bool Placer::old_layout_serves() const {
  return std::ranges::all_of(old_, [&](const mesh::Geometry& grid) {
    const std::vector<Box> children = old_children_of(grid);
    return grid.level < static_levels_ || std::ranges::all_of(demand_in(grid).required, [&](const Box& box) {
             return std::ranges::any_of(children,
                                        [&](const Box& child) { return lies_within(box, child, periods(grid)); });
           });
  });
}

void Placer::add_with_descendants(const mesh::Geometry& grid, Layout& layout) const {
  layout.push_back(grid);
  for (const Box& box : children_of(grid)) add_with_descendants(refine(grid, box), layout);
}

Demand Placer::demand_in(const mesh::Geometry& grid) const {
  Clusters required(grid);
  Demand demand;
  const Box room = interior(grid);
  const Index3 period = periods(root_, grid);
  for (std::size_t other = 0; other < old_.size(); ++other) {
    if (old_[other].level != grid.level) continue;
    const auto for_each_part = [&](const Box& box, auto body) {
      for_each_overlap(shifted(shifted(box, old_[other].first), negated(grid.first)), room, period,
                       [&](const Box& part, const Index3&) { body(part); });
    };
    const Box near = shifted(widened(grid, whole(old_[other].cells), nesting_margin), old_[other].first);
    if (!overlaps(shifted(near, negated(grid.first)), room, period)) continue;
    for (const Box& box : required_[other]) for_each_part(box, [&](const Box& part) { required.add(part); });
    for (const Box& box : wanted_[other])
      for_each_part(
          box, [&](const Box& part) { for_each_in(part, [&](const Index3& cell) { demand.wanted.push_back(cell); }); });
  }
  demand.required = required.boxes();
  return demand;
}

// The boxes of old grids that could be children of a new one.
std::vector<Box> Placer::old_children_of(const mesh::Geometry& grid) const {
  std::vector<Box> boxes;
  for (const mesh::Geometry& other : old_) {
    if (other.level != grid.level + 1) continue;
    const Box box = wrapped(covered(grid, other), periods(root_, grid));
    if (lies_within(box, interior(grid), periods(grid))) boxes.push_back(box);
  }
  return boxes;
}

std::vector<Box> Placer::children_of(const mesh::Geometry& grid) const {
  if (grid.level < static_levels_) return old_children_of(grid);
  std::vector<Part> parts = partition(grid, demand_in(grid));
  std::ranges::sort(parts, {}, [](const Part& part) { return corner(part.box); });
  for (const Box& old : parts.empty() ? std::vector<Box>{} : old_children_of(grid)) {
    const auto is_near = [&](const Part& part) { return are_too_near(grid, part.box, old); };
    const auto part = std::ranges::find_if(parts, is_near);
    if (std::ranges::count_if(parts, is_near) == 1 && lies_within(part->contents, old, periods(grid)) &&
        static_cast<double>(volume(old)) <= most_waste * static_cast<double>(volume(part->box)))
      part->box = old;
  }
  std::vector<Box> boxes;
  for (const Part& part : parts) boxes.push_back(part.box);
  std::ranges::sort(boxes, {}, corner);
  return boxes;
}

std::optional<Index> predecessor(const mesh::Geometry& root, const Layout& old, const mesh::Geometry& grid) {
  std::optional<Index> best;
  Index most = 0;
  for (Index other = 0; other < std::ssize(old); ++other) {
    if (old[other].level != grid.level) continue;
    Index shared = 0;
    for_each_overlap(old[other].global_box(), grid.global_box(), periods(root, grid),
                     [&](const Box& common, const Index3&) { shared += volume(common); });
    if (shared > most) std::tie(best, most) = std::pair(other, shared);
  }
  return best;
}

}  // namespace phanes::amr

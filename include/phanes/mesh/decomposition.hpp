#pragma once

#include <limits>
#include <optional>

#include "phanes/core/box.hpp"
#include "phanes/mesh/geometry.hpp"

namespace phanes::mesh {

// How a grid is cut into one block for each of its ranks, which are numbered from 0.
class Decomposition {
 public:
  static constexpr int one_node = std::numeric_limits<int>::max();

  // The cut whose largest block has the least work and traffic between nodes. No block is thinner than `thinnest` along
  // an axis that is cut, so a small grid may use fewer ranks than there are.
  static Decomposition best(const Index3& cells, int available_ranks, Index thinnest, int ranks_per_node = one_node);

  // The best cut for exactly so many ranks, if there is one. It cuts only at multiples of `grain` cells.
  static std::optional<Decomposition> exact(const Index3& cells, int ranks, Index thinnest, Index grain);

  Decomposition(const Index3& cells, const Index3& parts, Index grain = 1)
      : cells_(cells), parts_(parts), grain_(grain) {}

  int ranks() const { return static_cast<int>(product(parts_)); }
  bool operator==(const Decomposition&) const = default;

  // A nested grid may have only some of the root's ranks. These are their numbers there.
  Range team() const { return {first_rank_, first_rank_ + ranks()}; }
  void move_to(int first_rank) { first_rank_ = first_rank; }

  // The block of one of the ranks of an enclosing grid, which is empty if that rank has none.
  Box box(const Decomposition& outer, int rank) const {
    const int own = rank + outer.first_rank_ - first_rank_;
    return own >= 0 && own < ranks() ? box(own) : Box{};
  }

  const Index3& cells() const { return cells_; }
  const Index3& parts() const { return parts_; }

  Index3 place(int rank) const { return cell_of(rank, parts_); }
  int rank_at(const Index3& place) const { return static_cast<int>(flat_index(place, parts_)); }

  Box box(int rank) const;
  Index3 largest_block() const;
  int owner(const Index3& cell) const;

  // The next rank along an axis, wrapping round at the ends.
  int neighbour(int rank, Axis axis, Side side) const;

 private:
  Index grain(Axis axis) const { return cells_[axis] == 1 ? 1 : grain_; }

  Index3 cells_;
  Index3 parts_;
  Index grain_;
  int first_rank_ = 0;
};

}  // namespace phanes::mesh

#include "phanes/mesh/decomposition.hpp"

#include <limits>

namespace phanes::mesh {

namespace {

// Rows along x are computed whole, ghost cells and padding too, so a cut across them costs the most.
double work_of(const Decomposition& cut) {
  constexpr Vec3 overhead{8, 4, 4};
  const Index3 block = cut.largest_block();
  double work = 1;
  for (const Axis axis : all_axes) work *= static_cast<double>(block[axis]) + overhead[axis];
  return work;
}

// What a rank sends off its node in a step, as so much work. Ranks are numbered with x fastest. The Poisson solve
// transposes all cells there and back among the ranks along x, and again among those along y. So a node should hold
// whole rows of blocks, and if it can whole layers.
double traffic_of(const Decomposition& cut, Index ranks_per_node) {
  constexpr double work_per_value = 0.6;  // 25 GB/s among 128 cores, against 70 ns a cell
  constexpr double ghost_layers = 31;     // of all fields together
  if (cut.ranks() <= ranks_per_node) return 0;
  const auto [x, y, z] = cut.largest_block();
  const double rows = larger(static_cast<double>(ranks_per_node) / static_cast<double>(cut.parts()[X]), 1);
  const double layers = rows / static_cast<double>(cut.parts()[Y]);
  const double transposes = (ranks_per_node % cut.parts()[X] == 0 ? 0 : 1) + larger(1 - layers, 0);
  const double faces =
      (layers < 1 ? static_cast<double>(x * z) / rows : 0) + static_cast<double>(x * y) / larger(layers, 1);
  return 2 * work_per_value * (transposes * static_cast<double>(x * y * z) + ghost_layers * faces);
}

}  // namespace

Decomposition Decomposition::best(const Index3& cells, int available_ranks, Index thinnest, int ranks_per_node) {
  Index3 most;
  for (const Axis axis : all_axes) most[axis] = std::max<Index>(1, cells[axis] / thinnest);
  Decomposition best(cells, {1, 1, 1});
  double least_work = std::numeric_limits<double>::infinity();
  for (Index x = 1; x <= std::min<Index>(most[X], available_ranks); ++x) {
    for (Index y = 1; y <= std::min<Index>(most[Y], available_ranks / x); ++y) {
      const Decomposition candidate(cells, {x, y, std::min<Index>(most[Z], available_ranks / (x * y))});
      double work = work_of(candidate);
      // Particles and chemistry have no such overhead, and need all ranks.
      if (candidate.ranks() < 0.97 * available_ranks ||
          (candidate.ranks() < available_ranks && available_ranks <= ranks_per_node))
        work *= 1.3;
      work += traffic_of(candidate, ranks_per_node);
      if (work < least_work * (1 - 1e-9)) {
        least_work = work;
        best = candidate;
      }
    }
  }
  return best;
}

std::optional<Decomposition> Decomposition::exact(const Index3& cells, int ranks, Index thinnest, Index grain) {
  const Index least = (thinnest + grain - 1) / grain * grain;
  const auto fits = [&](Axis axis, Index parts) { return parts == 1 || parts * least <= cells[axis]; };
  std::optional<Decomposition> best;
  for (Index x = 1; x <= ranks && fits(X, x); ++x) {
    for (Index y = 1; x * y <= ranks && fits(Y, y); ++y) {
      if (ranks % (x * y) != 0 || !fits(Z, ranks / (x * y))) continue;
      const Decomposition candidate(cells, {x, y, ranks / (x * y)}, grain);
      if (!best || work_of(candidate) < work_of(*best) * (1 - 1e-9)) best = candidate;
    }
  }
  return best;
}

Box Decomposition::box(int rank) const {
  Box result;
  for (const Axis axis : all_axes) {
    const Range grains = Range{0, cells_[axis] / grain(axis)}.part(place(rank)[axis], parts_[axis]);
    result[axis] = {grains.begin * grain(axis), grains.end * grain(axis)};
  }
  return result;
}

Index3 Decomposition::largest_block() const {
  Index3 result;
  for (const Axis axis : all_axes)
    result[axis] = (cells_[axis] / grain(axis) + parts_[axis] - 1) / parts_[axis] * grain(axis);
  return result;
}

int Decomposition::owner(const Index3& cell) const {
  Index3 at;
  for (const Axis axis : all_axes)
    at[axis] = ((cell[axis] / grain(axis) + 1) * parts_[axis] - 1) / (cells_[axis] / grain(axis));
  return rank_at(at);
}

int Decomposition::neighbour(int rank, Axis axis, Side side) const {
  Index3 at = place(rank);
  at[axis] = (at[axis] + parts_[axis] + (side == lower ? -1 : 1)) % parts_[axis];
  return rank_at(at);
}

}  // namespace phanes::mesh

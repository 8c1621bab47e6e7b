#include "phanes/particles/sorting.hpp"

#include <bit>
#include <numeric>

namespace phanes::particles {

void Sorter::sort_if_due(Index step, const mesh::Grid& grid, Particles& particles) {
  constexpr Index steps_between_sorts = 20;
  const mesh::Block& block = grid.block;
  if (step % steps_between_sorts != 0 || block.row_count() == 1) return;
  const Index count = particles.size();
  destinations_.resize(count);
  spare_.reserve(particles.mass.capacity());
  spare_.resize(count);
#pragma omp parallel for
  for (Index i = 0; i < count; ++i) {
    const auto cell = [&](Axis axis) {
      const auto index =
          static_cast<Index>(particles.position[axis][i] * static_cast<double>(grid.geometry.refinement(axis)));
      return std::clamp<Index>(index - grid.geometry.first[axis] - block.box[axis].begin, 0, block.cells[axis] - 1);
    };
    destinations_[i] = cell(Y) + block.cells[Y] * cell(Z);
  }
  starts_.assign(block.row_count() + 1, 0);
  for (const Index row : destinations_) ++starts_[row + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (Index& destination : destinations_) destination = starts_[destination]++;
  particles.for_each_array([&]<class T>(mesh::List<T>& array) {
#pragma omp parallel for
    for (Index i = 0; i < count; ++i) spare_[destinations_[i]] = std::bit_cast<double>(array[i]);
    if constexpr (std::is_same_v<T, double>) {
      array.swap(spare_);
    } else {
#pragma omp parallel for
      for (Index i = 0; i < count; ++i) array[i] = std::bit_cast<T>(spare_[i]);
    }
  });
}

}  // namespace phanes::particles

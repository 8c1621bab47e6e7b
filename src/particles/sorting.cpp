#include "phanes/particles/sorting.hpp"

#include <bit>
#include <numeric>

namespace phanes::particles {

void Sorter::sort(const mesh::Block& block, Particles& particles) {
  const Index count = particles.size();
  destinations_.resize(count);
  spare_.resize(count);
#pragma omp parallel for
  for (Index i = 0; i < count; ++i) {
    const auto cell = [&](Axis axis) {
      return static_cast<Index>(particles.position[axis][i]) - block.box[axis].begin;
    };
    destinations_[i] = cell(Y) + block.cells[Y] * cell(Z);
  }
  starts_.assign(block.row_count() + 1, 0);
  for (const Index row : destinations_) ++starts_[row + 1];
  std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
  for (Index& destination : destinations_) destination = starts_[destination]++;
  particles.for_each_array([&]<class T>(std::vector<T>& array) {
#pragma omp parallel
    {
#pragma omp for
      for (Index i = 0; i < count; ++i) spare_[destinations_[i]] = std::bit_cast<double>(array[i]);
#pragma omp for
      for (Index i = 0; i < count; ++i) array[i] = std::bit_cast<T>(spare_[i]);
    }
  });
}

}  // namespace phanes::particles

#include "phanes/gravity/ring.hpp"

#include "phanes/core/lanes.hpp"

namespace phanes::gravity {
namespace {

constexpr Index width = mesh::Batch::width;
using Lines = BasicLanes<(Lanes::count < width ? 2 : 1)>;

Lines whole_power(Lines base, Index exponent) {
  Lines result = 1;
  for (; exponent > 0; exponent /= 2, base *= base)
    if (exponent % 2 == 1) result *= base;
  return result;
}

}  // namespace

// The Green's function falls by a constant factor from cell to cell, so the sums over all cells below and all above
// are recursions. A first lap of each finds what comes round the ring. The first value is solved for apart, so that a
// uniform line stays exactly so.
[[gnu::flatten]] void solve_on_ring(const mesh::Batch& batch, Index length, const PerLine& screening, double scale) {
  for (Index l = 0; l < width; l += Lines::count) {
    double* values = batch.values + l;
    double* sums = batch.spare + l;
    const Lines lambda = larger(Lines::load(&screening[l]), least_screening);
    const Lines root = square_root(lambda * (lambda + 4));
    const Lines decay = 2 / (2 + lambda + root);
    const Lines uniform = Lines::load(values);
    const auto source = [&](Index k) { return Lines::load(values + k * width) - uniform; };
    Lines below = 0;
    Lines above = 0;
    for (Index k = 0; k < length; ++k) {
      below = multiply_add(decay, below, source(k));
      above = multiply_add(decay, above, source(length - 1 - k));
    }
    const Lines all_laps = 1 / (1 - whole_power(decay, length));
    below *= all_laps;
    above *= all_laps;
    for (Index k = 0; k < length; ++k) {
      below = multiply_add(decay, below, source(k));
      below.store(sums + k * width);
    }
    const Lines per_sum = scale / root;
    const Lines of_uniform = scale * uniform / lambda;
    for (Index k = length - 1; k >= 0; --k) {
      const Lines sum = multiply_add(decay, above, Lines::load(sums + k * width));
      above = multiply_add(decay, above, source(k));
      multiply_add(per_sum, sum, of_uniform).store(values + k * width);
    }
  }
}

}  // namespace phanes::gravity

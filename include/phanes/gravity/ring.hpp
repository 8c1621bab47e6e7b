#pragma once

#include "phanes/mesh/pencils.hpp"

namespace phanes::gravity {

using PerLine = std::array<double, mesh::Batch::width>;

// Below this screening, solve_on_ring would lose more than four digits.
inline constexpr double least_screening = 1e-8;

// Solves (2 + screening) f[k] - f[k - 1] - f[k + 1] = scale s[k] on a batch of periodic lines, in place. It is a
// fraction of the work of a transform there and back.
void solve_on_ring(const mesh::Batch& batch, Index length, const PerLine& screening, double scale);

}  // namespace phanes::gravity

#pragma once

#include "phanes/core/lanes.hpp"
#include "phanes/mesh/level.hpp"

// Cloud-in-cell and the centred difference weaken the force between particles by cos^2(k dx / 2) along each axis. The
// filter 1 - (dx^2 / 8) laplacian undoes that to second order, if it is applied both to the particles' density and to
// the potential that they feel. Being the same on both sides, it keeps momentum.
namespace phanes::gravity {

// The filter, at a place in a field. `next` are the offsets to the next cells.
inline Lanes sharpened(const double* value, const Index3& next) {
  const auto sides = [&](Axis axis) { return at(value - next[axis]) + at(value + next[axis]); };
  return multiply_add(multiply_add(-6, at(value), sides(X) + sides(Y) + sides(Z)), -0.125, at(value));
}

// Sets Level::sharpened from the potential, whose ghost cells must be current, with two layers of its own.
void sharpen_potential(mesh::Level& level);

// Particles that are two cells apart leave a pattern at the Nyquist frequency, which would stir the gas. For them the
// filter is (1, 2, 1) / 4 along each axis, which removes it, times 1 - (3 dx^2 / 8) laplacian, which restores the long
// waves. It reads two layers of ghost cells, and sets none. `from` may be `to`, and `scratch` may start empty.
void smooth(const mesh::Block& block, const mesh::Field& from, mesh::Field& to, mesh::Field& scratch);

}  // namespace phanes::gravity

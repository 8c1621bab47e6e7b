#include "phanes/hydro/courant.hpp"

#include "phanes/mesh/loops.hpp"

namespace phanes::hydro {

void find_rates(const mesh::Level& level, const Settings& settings, Index first, Index count, double* signal,
                double* viscous) {
  const mesh::Block& block = level.block();
  Triple<const double*> lower;
  Triple<const double*> upper;
  Triple<const double*> inverse_width;
  Vec3 counts;
  for (const Axis axis : all_axes) {
    lower[axis] = &level.gas.velocity[axis][first];
    upper[axis] = lower[axis] + block.next(axis);
    inverse_width[axis] = &level.grid.metric.inverse_width[axis][first % block.row_length()];
    counts[axis] = block.is_flat(axis) ? 0 : 1;
  }
  const double* e = &level.gas.energy[first];
  const double stiffness = settings.gamma * (settings.gamma - 1);
  const double diffusion = 4 * settings.viscosity;
  mesh::for_each_in_row(count, [=](Index i) {
    const double sound = std::sqrt(stiffness * e[i]);
    const auto crossing = [&](Axis axis) {
      return (larger(std::abs(lower[axis][i]), std::abs(upper[axis][i])) + sound) * inverse_width[axis][i] *
             counts[axis];
    };
    const auto compression = [&](Axis axis) { return (lower[axis][i] - upper[axis][i]) * inverse_width[axis][i]; };
    signal[i] = crossing(X) + crossing(Y) + crossing(Z);
    viscous[i] = diffusion * larger(larger(compression(X), compression(Y)), compression(Z));
  });
}

}  // namespace phanes::hydro

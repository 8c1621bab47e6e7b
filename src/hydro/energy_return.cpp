#include "phanes/hydro/energy_return.hpp"

#include "phanes/mesh/loops.hpp"
#include "phanes/mesh/sizes.hpp"

namespace phanes::hydro {
namespace {

// The classic scheme heats only gas whose thermal energy is above this share of its kinetic energy.
constexpr double least_thermal_share = 0.1;

// The second-order scheme heats only gas whose thermal energy is above these shares of the squares of the Hubble flow
// and of the jumps in velocity across the cell. None depends on the bulk flow. A smooth compression loses an eighth of
// the squared jumps in each e-fold, as truncation error, so the low share is only for the steep density of a shock.
constexpr double least_share_of_hubble_flow = 0.1;
constexpr double least_share_of_jumps_at_shocks = 0.01;
constexpr double least_share_of_jumps_elsewhere = 3;
constexpr double least_contrast_at_shocks = 0.04;  // between neighbours, summed over the axes

template <bool Stretched, std::size_t Sweeps>
[[gnu::noinline, gnu::flatten]] void heat_sheet(mesh::Level& level, Index sheet_start, Axis row_axis,
                                                const std::array<SheetLosses, Sweeps> losses, double expansion_rate) {
  const mesh::Block& block = level.block();
  const mesh::Metric& metric = level.grid.metric;
  const Index3 next = block.next();
  const Triple<const double*> v{level.gas.velocity[X].data(), level.gas.velocity[Y].data(),
                                level.gas.velocity[Z].data()};
  const double* rho = level.gas.density.data();
  double* energy = level.gas.energy.data();
  double widest = 0;
  for (const Axis axis : all_axes)
    if (!block.is_flat(axis) && !level.geometry().is_stretched(axis))
      widest = larger(level.geometry().spacing(axis), widest);
  const double per_area = least_share_of_hubble_flow * square(expansion_rate);
  const Index length = block.row_length();
  for (Index row = 0; row < block.cells[row_axis]; ++row) {
    const Index first = sheet_start + row * block.stride[row_axis];
    for (Index i = 0; i < length; i += Lanes::count) {
      const Index n = first + i;
      const Lanes e = at(energy + n);
      const Lanes least_for_hubble_flow =
          per_area * square(Stretched ? larger(at(metric.width[X][i]), widest) : widest);
      if (!any(e > least_for_hubble_flow)) continue;
      const auto mass = [&](Index cells_away, Index along_row) {
        const Lanes density = at(rho + n + cells_away);
        return Stretched ? density * at(metric.volume[i + along_row]) : density;
      };
      Lanes heat = 0;
      Lanes jumps = 0;
      Lanes contrast = 0;
      unrolled<3>([&](auto axis) {
        Lanes lower = 0;
        Lanes upper = 0;
        for (const SheetLosses& of_sweep : losses) {
          lower += at(of_sweep.lower[axis] + row * length + i);
          upper += at(of_sweep.upper[axis] + row * length + i);
        }
        // A face's two cells share its loss by mass. Equal halves would overheat thin gas beside a dense clump.
        const Index along_row = axis == 0 ? next[X] : 0;
        const Lanes at_lower = mass(0, 0) + mass(-next[axis], -along_row);
        const Lanes at_upper = mass(0, 0) + mass(next[axis], along_row);
        heat += (lower * at_upper + upper * at_lower) / (at_lower * at_upper);
        const Lanes jump = at(v[axis] + n + next[axis]) - at(v[axis] + n);
        jumps = multiply_add(jump, jump, jumps);
        const auto differs = [&](Index cells_away) { return magnitude(at(rho + n + cells_away) - at(rho + n)); };
        contrast += larger(differs(-next[axis]), differs(next[axis]));
      });
      const Lanes share = choose(contrast > least_contrast_at_shocks * at(rho + n), least_share_of_jumps_at_shocks,
                                 least_share_of_jumps_elsewhere);
      // Transport can also add kinetic energy. Only a hot cell pays for that, and with no more than half of its heat.
      heat = larger(only_where(e > jumps, -0.5 * e), heat);
      (e + only_where(e > multiply_add(share, jumps, least_for_hubble_flow), heat)).store(energy + n);
    }
  }
}

}  // namespace

void return_lost_energy(mesh::Level& level, Triple<mesh::Field>& lost_energy) {
  const mesh::Block& block = level.block();
  mesh::Gas& gas = level.gas;
  const double* inverse_volume = &level.grid.metric.inverse_volume[block.indent];
#pragma omp parallel for
  for (Index row = 0; row < block.row_count(); ++row) {
    const Index first = block.first_of_row(row);
    mesh::for_each_in_row(block.cells[X], [&](Index i) {
      const Index n = first + i;
      double lost = 0;
      double kinetic = 0;
      for (const Axis axis : all_axes) {
        lost += (lost_energy[axis][n] + lost_energy[axis][n + block.next(axis)]) / 2;
        kinetic += (square(gas.velocity[axis][n]) + square(gas.velocity[axis][n + block.next(axis)])) / 4;
      }
      // Transport can also add kinetic energy, for which a cell pays with no more than half of its heat.
      const double heat = larger(lost * inverse_volume[i] / gas.density[n], -gas.energy[n] / 2);
      gas.energy[n] += gas.energy[n] > least_thermal_share * kinetic ? heat : 0;
    });
  }
  for (mesh::Field& field : lost_energy) std::fill_n(field.data(), field.size(), 0.0);
}

void return_lost_energy(mesh::Level& level, Index sheet_start, Axis row_axis, std::span<const SheetLosses> sweeps,
                        double expansion_rate) {
  mesh::dispatch_on_stretching(level.grid, [&](auto stretched) {
    if (sweeps.size() == 1) return heat_sheet<stretched, 1>(level, sheet_start, row_axis, {sweeps[0]}, expansion_rate);
    heat_sheet<stretched, 2>(level, sheet_start, row_axis, {sweeps[0], sweeps[1]}, expansion_rate);
  });
}

}  // namespace phanes::hydro

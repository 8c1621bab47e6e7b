#include "phanes/gravity/net_force.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/exact_sum.hpp"

namespace phanes::gravity {
namespace {

// Along each axis, the net force and the mass that moves with the sides. A force is a density times the fall of the
// potential across two fine cells, and both are per fine cell.
struct Totals {
  parallel::ExactSum& force(Axis axis) { return sums[axis]; }
  parallel::ExactSum& mass_on_sides(Axis axis) { return sums[3 + axis]; }

  std::array<parallel::ExactSum, 6> sums;
};

// Of the gas and of the dark matter, per fine cell.
std::pair<double, double> masses_on(const mesh::Level& level) {
  const mesh::Block& block = level.block();
  std::array<parallel::ExactSum, 2> sums;
  const auto add = [&](const mesh::Field& density, parallel::ExactSum& sum) {
    for (Index row = 0; row < block.row_count() && !density.empty(); ++row)
      sum.add(block.cells[X], [rho = &density[block.first_of_row(row)]](Index i) { return rho[i]; });
  };
  add(level.gas.density, sums[0]);
  add(level.dark_density, sums[1]);
  parallel::ExactSum::reduce(sums, level.communicator());
  return {sums[0].value(), sums[1].value()};
}

// The parent's density is the Laplacian of its potential.
void add_parents_force(const amr::CoarseFineFill& parent, const mesh::Field& potential, double weight,
                       double background, Totals& totals) {
  if (weight == 0) return;
  const mesh::Block& block = parent.block();
  Vec3 per_area;
  for (const Axis axis : all_axes) {
    per_area[axis] = 1 / (4 * constants::pi * constants::gravitation * square(parent.geometry().spacing(axis)));
    weight *= block.is_flat(axis) ? 1 : 2;
  }
  const Index3 next = block.next();
  std::vector<double> density(block.cells[X]);
  for (Index row = 0; row < block.row_count(); ++row) {
    const double* phi = &potential[block.first_of_row(row)];
    mesh::for_each_in_row(block.cells[X], [=, out = density.data()](Index i) {
      const auto curvature = [=](Axis a) {
        return ((phi[i + next[a]] - phi[i]) - (phi[i] - phi[i - next[a]])) * per_area[a];
      };
      out[i] = weight / 2 * (curvature(X) + curvature(Y) + curvature(Z) + background);
    });
    for (const Axis axis : all_axes)
      totals.force(axis).add(block.cells[X], [=, rho = density.data(), s = next[axis]](Index i) {
        return rho[i] * (phi[i - s] - phi[i + s]);
      });
  }
}

double density_at(const mesh::Level& level, Index n) {
  return level.gas.density[n] + (level.dark_density.empty() ? 0 : level.dark_density[n]);
}

void subtract_own_force(const mesh::Level& level, Totals& totals) {
  const mesh::Block& block = level.block();
  std::vector<double> density(block.cells[X]);
  for (Index row = 0; row < block.row_count(); ++row) {
    const Index first = block.first_of_row(row);
    for (Index i = 0; i < block.cells[X]; ++i) density[i] = density_at(level, first + i);
    const double* rho = density.data();
    for (const Axis axis : all_axes)
      totals.force(axis).add(block.cells[X], [=, phi = &level.potential[first], s = block.next(axis)](Index i) {
        return rho[i] * (phi[i + s] - phi[i - s]);
      });
  }
}

// Half of each cell along a side moves with the face there, which feels the parent's field.
void correct_for_side(const mesh::Level& level, const amr::CoarseFineFill& parent, Axis axis, mesh::Side side,
                      Totals& totals) {
  const mesh::Block& block = level.block();
  Box layer = whole(block.cells);
  layer[axis] = side == mesh::lower ? Range{0, 1} : Range{block.cells[axis] - 1, block.cells[axis]};
  const Index outward = side == mesh::lower ? -1 : 1;
  std::vector<double> forces;
  std::vector<double> masses;
  for_each_in(layer, [&](const Index3& cell) {
    const Index n = block.index(cell[X], cell[Y], cell[Z]);
    const double* fine = &level.potential[n];
    const double* coarse = &parent.potential()[parent.block().index(cell[X] / 2, cell[Y] / 2, cell[Z] / 2)];
    const double rise =
        (coarse[outward * parent.block().stride[axis]] - *coarse) / 2 - (fine[outward * block.stride[axis]] - *fine);
    masses.push_back(density_at(level, n) / 2);
    forces.push_back(static_cast<double>(2 * outward) * masses.back() * rise);
  });
  totals.force(axis).add(volume(layer), [&](Index i) { return forces[i]; });
  totals.mass_on_sides(axis).add(volume(layer), [&](Index i) { return masses[i]; });
}

// `fall` is that of the potential across one cell.
void add_uniform_field(const mesh::Level& level, const Vec3& fall, mesh::Field& potential) {
  const mesh::Block& block = level.block();
  const auto drop = [&](Axis axis, Index i) {
    const Index middle = level.geometry().cells[axis] / 2;
    return fall[axis] * static_cast<double>(block.box[axis].begin + i - middle);
  };
  const Range columns = block.with_ghosts(X, level.grid.ghost_depth());
  std::vector<double> along_x;
  for (Index i = columns.begin; i < columns.end; ++i) along_x.push_back(drop(X, i));
  for_each_row(grown(whole(block.cells), block.ghosts), [&](Index j, Index k) {
    mesh::for_each_in_row(columns.size(),
                          [x = along_x.data(), rest = drop(Y, j) + drop(Z, k),
                           phi = &potential[block.index(columns.begin, j, k)]](Index i) { phi[i] -= x[i] + rest; });
  });
}

}  // namespace

void match_net_force(mesh::Level& level, const amr::CoarseFineFill& parent, double elapsed, double background) {
  if (!level.contents.has_gas()) return;
  const auto [gas, dark] = masses_on(level);
  if (gas <= dark) return;
  Totals totals;
  add_parents_force(parent, parent.start_potential(), 1 - elapsed, background, totals);
  add_parents_force(parent, parent.end_potential(), elapsed, background, totals);
  subtract_own_force(level, totals);
  for (const Axis axis : all_axes)
    for (const mesh::Side side : mesh::both_sides)
      if (mesh::is_interface(level.grid, axis, side)) correct_for_side(level, parent, axis, side, totals);
  parallel::ExactSum::reduce(totals.sums, level.communicator());
  Vec3 fall{};
  for (const Axis axis : all_axes) {
    const double mass = gas + dark - totals.mass_on_sides(axis).value();
    const bool is_free = std::ranges::count(level.geometry().boundaries[axis], mesh::Boundary::nested) == 2;
    if (is_free && mass > 0) fall[axis] = (gas - dark) / (gas + dark) * totals.force(axis).value() / (2 * mass);
  }
  add_uniform_field(level, fall, level.potential);
  if (!level.sharpened.empty()) add_uniform_field(level, fall, level.sharpened);
}

}  // namespace phanes::gravity

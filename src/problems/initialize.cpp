#include "phanes/problems/initialize.hpp"

#include <fmt/ranges.h>

#include "phanes/chemistry/solver.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/mesh/boundaries.hpp"
#include "phanes/mesh/halo.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/mesh/soundness.hpp"

namespace phanes::problems {
namespace {

void sample(const InitialState& state, const Context& context, mesh::Level& level) {
  const mesh::Geometry& geometry = level.geometry();
  const double a = context.a();
  mesh::Gas& gas = level.gas;
  mesh::for_each_located_cell(level.block(), [&](Index n, const Index3& cell) {
    gas.energy[n] = 1;
    if (!state.density) return;
    const Vec3 centre{geometry.centre(X, cell[X]), geometry.centre(Y, cell[Y]), geometry.centre(Z, cell[Z])};
    const double density = state.density(centre);
    gas.density[n] = density * cube(a);
    if (state.pressure) gas.energy[n] = state.pressure(centre) / ((context.gamma - 1) * density) * square(a);
    if (!state.velocity) return;
    for (const Axis axis : all_axes) {
      Vec3 face = centre;
      if (!geometry.is_flat(axis)) face[axis] = geometry.face(axis, cell[axis]);
      gas.velocity[axis][n] = state.velocity(face)[axis] * a;
    }
  });
}

void apply_temperature(const InitialState& state, const Context& context, const Composition& composition,
                       mesh::Level& level) {
  double energy_factor = 1;
  if (state.temperature > 0) {
    const double per_kelvin =
        composition.chemistry
            ? chemistry::specific_energy(*composition.chemistry, composition.abundances, 1)
            : constants::boltzmann / ((context.gamma - 1) * composition.mean_weight * constants::hydrogen_mass);
    energy_factor = per_kelvin * state.temperature * square(context.a());
  }
  mesh::for_each_cell(level.block(),
                      [energy = level.gas.energy.data(), energy_factor](Index n) { energy[n] *= energy_factor; });
}

void set_species(const Composition& composition, mesh::Level& level) {
  if (!composition.chemistry) return;
  for (int s = 0; s < level.contents.species; ++s) {
    const double fraction =
        composition.abundances[s] * chemistry::facts[s].mass() * composition.chemistry->hydrogen_fraction;
    mesh::for_each_cell(level.block(),
                        [field = level.gas.fractions[s].data(), fraction](Index n) { field[n] = fraction; });
  }
}

void require_sound_gas(const mesh::Level& level) {
  level.communicator().together([&] {
    if (const auto flaw = mesh::find_flaw(level))
      throw InputError("The initial conditions cannot be used: in cell ({}), {}.", fmt::join(flaw->cell, ", "),
                       flaw->what);
  });
}

}  // namespace

void initialize(const InitialState& state, const Context& context, const Composition& composition,
                const Loading& target) {
  mesh::Level& level = target.level;
  if (level.contents.gas) {
    sample(state, context, level);
    set_species(composition, level);
  }
  if (state.load) state.load(target);
  if (!level.contents.gas) return;
  apply_temperature(state, context, composition, level);
  require_sound_gas(level);
  for (mesh::Field* field : level.gas.fields()) mesh::hold_inflow(level.grid, *field);
}

void move_to_faces(const mesh::Grid& grid, mesh::Field& centred, double factor, Axis axis, mesh::Field& faces) {
  mesh::hold_inflow(grid, centred);
  mesh::Halo(grid).fill(std::array{&centred});
  const Index s = grid.block.next(axis);
  mesh::for_each_cell(grid.block, [&](Index n) { faces[n] = (centred[n - s] + centred[n]) * (factor / 2); });
}

}  // namespace phanes::problems

#include "phanes/ics/initialize.hpp"

#include <fmt/ranges.h>

#include "phanes/amr/coarse_fine.hpp"
#include "phanes/evolve/varying_gamma.hpp"
#include "phanes/mesh/boundaries.hpp"
#include "phanes/mesh/ghost_exchange.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/mesh/validity.hpp"

namespace phanes::ics {
namespace {

void sample(const InitialState& state, const Context& context, mesh::Level& level) {
  const mesh::Geometry& geometry = level.geometry();
  const double a = context.a();
  mesh::Gas& gas = level.gas;
  mesh::for_each_located_cell(level.block(), [&](Index n, const Index3& cell) {
    gas.energy[n] = 1;
    if (!state.density && gas.others.empty()) return;
    Vec3 centre;
    for (const Axis axis : all_axes) centre[axis] = geometry.origin(axis) + geometry.centre(axis, cell[axis]);
    for (mesh::Field& field : gas.others)
      if (state.others.contains(field.info.name)) field[n] = state.others.at(field.info.name)(centre);
    if (!state.density) return;
    const double density = state.density(centre);
    gas.density[n] = density * cube(a);
    if (state.pressure) gas.energy[n] = context.eos.energy_at_pressure(density, state.pressure(centre)) * square(a);
    if (!state.velocity) return;
    for (const Axis axis : all_axes) {
      Vec3 face = centre;
      if (!geometry.is_flat(axis)) face[axis] = geometry.origin(axis) + geometry.face(axis, cell[axis]);
      gas.velocity[axis][n] = state.velocity(face)[axis] * a;
    }
  });
}

void apply_temperature(const InitialState& state, const Context& context, const Composition& composition,
                       mesh::Level& level) {
  double energy_factor = 1;
  if (state.temperature > 0) {
    const double per_kelvin = composition.chemistry
                                  ? chemistry::translational_energy(*composition.chemistry, composition.abundances, 1)
                                  : context.eos.energy_at_temperature(1, composition.mean_weight);
    energy_factor = per_kelvin * state.temperature * square(context.a());
  }
  mesh::for_each_cell(level.block(),
                      [energy = level.gas.energy.data(), energy_factor](Index n) { energy[n] *= energy_factor; });
  if (!composition.chemistry) return;
  evolve::add_internal_heat(level, *composition.chemistry, context.a());
  evolve::update_gamma(level, *composition.chemistry, context.a());
}

void set_species(const Composition& composition, mesh::Level& level) {
  if (!composition.chemistry) return;
  const chemistry::NetworkDescriptor network = chemistry::descriptor_of(*composition.chemistry);
  for (int s = 0; s < network.carried_count(); ++s) {
    const double fraction =
        chemistry::mass_fraction(*composition.chemistry, composition.abundances, network.carried(s));
    mesh::for_each_cell(level.block(),
                        [field = level.gas.fractions[s].data(), fraction](Index n) { field[n] = fraction; });
  }
}

void finish(mesh::Level& level) {
  level.communicator().together([&] {
    if (const auto invalid_cell = mesh::find_invalid_cell(level))
      throw InputError("The initial conditions cannot be used: in cell ({}), {}.", fmt::join(invalid_cell->cell, ", "),
                       invalid_cell->what);
  });
  for (mesh::Field* field : level.gas.fields()) mesh::hold_inflow(level.grid, *field);
}

}  // namespace

void initialize(const InitialState& state, const Context& context, const Composition& composition,
                const Loading& target) {
  if (!target.level.contents.has_gas()) return state.load(target);
  const auto begin = [&](mesh::Level& level) {
    sample(state, context, level);
    set_species(composition, level);
  };
  begin(target.level);
  for (mesh::Level* level : target.nested) begin(*level);
  if (state.load) state.load(target);
  apply_temperature(state, context, composition, target.level);
  finish(target.level);
  mesh::Level* parent = &target.level;
  for (mesh::Level* nested : target.nested) {
    mesh::Level& level = *nested;
    mesh::GhostExchange(parent->grid).fill(parent->gas.fields());
    const bool is_filled = state.density || level.geometry().level <= context.particle_levels;
    if (is_filled) apply_temperature(state, context, composition, level);
    amr::CoarseFineFill(*parent, level).interpolate_gas(!is_filled);
    finish(level);
    parent = &level;
  }
}

void move_to_faces(const mesh::Grid& grid, mesh::Field& centred, double factor, Axis axis, mesh::Field& faces) {
  mesh::hold_inflow(grid, centred);
  mesh::GhostExchange(grid).fill(std::array{&centred});
  const Index s = grid.block.next(axis);
  mesh::for_each_cell(grid.block, [&](Index n) { faces[n] = (centred[n - s] + centred[n]) * (factor / 2); });
}

}  // namespace phanes::ics

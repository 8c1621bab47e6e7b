#include "phanes/ics/gadget_import.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/ics/imported.hpp"
#include "phanes/ics/initialize.hpp"
#include "phanes/ics/lumps.hpp"
#include "phanes/ics/particle_fluid.hpp"
#include "phanes/mesh/ghost_exchange.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::ics {
namespace {

using io::GadgetFiles;
using particles::Particle;

// Where the gas and the dark matter come from. If they come from the same particles, each takes its cosmic share.
struct GadgetRoles {
  GadgetRoles(const GadgetFiles& files, const Cosmology& cosmology) {
    const double share = cosmology.baryon_fraction();
    are_apart =
        share > 0 && share < 1 && files.count(GadgetFiles::gas) > 0 && files.count(GadgetFiles::collisionless) > 0;
    gas = are_apart ? GadgetFiles::gas : GadgetFiles::all_types;
    dark = are_apart ? GadgetFiles::collisionless : GadgetFiles::all_types;
    gas_share = are_apart ? 1 : share;
    dark_share = are_apart ? 1 : 1 - share;
  }

  bool are_apart;
  Range gas, dark;
  double gas_share, dark_share;
};

// What a first pass finds of all particles.
struct GadgetTotals {
  GadgetTotals(const GadgetFiles& files, const mesh::Grid& grid) {
    std::array<parallel::ExactSum, 2> masses;
    std::array extremes{0.0, -HUGE_VAL, -HUGE_VAL};
    const Index gas_rows = files.count(GadgetFiles::gas);
    particles::for_each_piece(grid.communicator, files.count(GadgetFiles::all_types), [&](Range rows) {
      for (const Particle& particle : files.read(GadgetFiles::all_types, rows)) {
        masses[particle.id < gas_rows ? 0 : 1].add(particle.mass);
        for (const Axis axis : all_axes) {
          const double place = particle.position[axis] / static_cast<double>(grid.geometry.cells[axis]);
          extremes = {larger(std::abs(particle.velocity[axis]), extremes[0]), larger(-place, extremes[1]),
                      larger(place, extremes[2])};
        }
      }
    });
    grid.communicator.max(extremes);
    gas_mass = masses[0].total(grid.communicator);
    mass = gas_mass + masses[1].total(grid.communicator);
    fastest = extremes[0];
    lowest = -extremes[1];
    highest = extremes[2];
  }

  double gas_mass, mass;
  double fastest;
  double lowest, highest;  // of the coordinates, in fractions of the box
};

void require_gadget_units(const GadgetFiles& files, const GadgetTotals& totals, const GadgetRoles& roles,
                          const Context& context) {
  const std::string file = files.path().string();
  const Cosmology& cosmology = context.cosmology.value();
  const double spacing = 1 / std::cbrt(static_cast<double>(files.count(roles.dark)));
  if (const double span = totals.highest - totals.lowest;
      totals.lowest < -1 || totals.highest > 2 || span < 0.9 - 2 * spacing || span > 1.3)
    throw InputError("{}: Coordinates go from {:.3g} to {:.3g} times BoxSize, and must be in its unit.", file,
                     totals.lowest, totals.highest);
  const double ratio = totals.mass / (cosmology.matter_density() * product(context.geometry.size));
  const auto is_near = [&](double factor) { return std::abs(ratio / factor - 1) < 0.02; };
  if (!is_near(1))
    throw InputError("{}: the masses add up to {:.4g} times what {} puts in mesh.size. {}.", file, ratio,
                     keys::omega_matter.name,
                     is_near(1e9) || is_near(1e-9)              ? "mesh.size looks wrong by a factor of 1000"
                     : is_near(1e10)                            ? "They look like Msun/h, and must be in 1e10 Msun/h"
                     : is_near(1 / cosmology.hubble)            ? "They look like 1e10 Msun, and must be in 1e10 Msun/h"
                     : is_near(1 - cosmology.baryon_fraction()) ? "The gas's particles seem to be missing"
                                                                : "They must be in 1e10 Msun/h");
  if (const double baryons = cosmology.omega_matter * totals.gas_mass / totals.mass;
      roles.are_apart && std::abs(baryons / cosmology.omega_baryon - 1) > 0.02)
    throw InputError(
        "{}: the gas particles make {} = {:.4g}, not {:.4g}.{}", file, keys::omega_baryon.name, baryons,
        cosmology.omega_baryon,
        baryons < 0.5 * cosmology.omega_baryon
            ? " If they fill only the region of a zoom, have MUSIC write the format enzo or grafic2 instead."
            : "");
  if (totals.fastest > constants::speed_of_light)
    throw InputError("{}: Velocities exceed that of light. They must be in km/s, over the root of the scale factor.",
                     file);
}

// In the growing mode the flow converges at a H f times the density contrast, which tells the unit of the velocities.
void check_growing_mode(const GadgetFiles& files, const ParticleFluid& fluid, const Context& context,
                        const Loading& target) {
  constexpr double earliest_nonlinear = 10;  // a redshift
  if (context.redshift < earliest_nonlinear) return;
  const mesh::Grid& grid = target.level.grid;
  const double a = context.a();
  const double pace = a * context.cosmology->hubble_rate(a) * context.cosmology->growth(a).rate;
  mesh::Field flow(grid.block);
  for (const Axis axis : all_axes) {
    mesh::Field v = fluid.velocity(axis);
    mesh::GhostExchange(grid).fill(std::array{&v});
    const Index s = grid.block.next(axis);
    const double scale = 1 / (2 * grid.geometry.spacing(axis) * pace);
    mesh::for_each_cell(grid.block, [&](Index n) { flow[n] += (v[n - s] - v[n + s]) * scale; });
  }
  const mesh::Field density = fluid.density();
  mesh::Field terms(grid.block);
  const auto mean = [&](auto term) {
    mesh::for_each_cell(grid.block, [&](Index n) { terms[n] = term(density[n] - 1, flow[n]); });
    return mesh::mean_over_cells(grid, terms);
  };
  const double covariance = mean([](double contrast, double rate) { return contrast * rate; });
  const double flow_variance = mean([](double, double rate) { return rate * rate; });
  const double correlation = covariance / std::sqrt(flow_variance * mean([](double c, double) { return c * c; }));
  const double ratio = flow_variance / covariance;
  if (!(correlation > 0.7) || (ratio > 0.5 && ratio < 2)) return;
  const std::string finding =
      fmt::format("{}: Velocities are {:.2g} times what the density asks for", files.path().string(), ratio);
  const std::array<std::pair<double, const char*>, 4> mistakes{
      {{std::sqrt(a), "peculiar velocities"}, {1 / std::sqrt(a), "comoving velocities"}, {1e3, "m/s"}, {1e5, "cm/s"}}};
  for (const auto& [factor, unit] : mistakes)
    if (std::abs(std::log(ratio / factor)) < 0.35)
      throw InputError("{}. They look like {}, and must be peculiar km/s over the root of the scale factor.", finding,
                       unit);
  target.notes.push_back(fmt::format("Warning: {}. They are taken as they are.", finding));
}

// A snapshot from late times may leave cells empty. Those get a little gas, at the expense of the others.
void fill_with_gas(const ParticleFluid& fluid, double mass, const Context& context, const Loading& target) {
  constexpr double least_density = 1e-3;  // of the mean
  mesh::Level& level = target.level;
  const mesh::Field density = fluid.density();
  mesh::for_each_cell(level.block(), [&](Index n) { level.gas.density[n] = larger(density[n], least_density); });
  const double mean = mesh::mean_over_cells(level.grid, level.gas.density);
  if (mean > mesh::mean_over_cells(level.grid, density))
    target.notes.push_back(fmt::format(
        "The particles leave some cells nearly empty, which were raised to {} of the mean density.", least_density));
  const double unit = mass / (product(context.geometry.size) * mean);
  mesh::for_each_cell(level.block(), [&](Index n) { level.gas.density[n] *= unit; });
  for (const Axis axis : all_axes) {
    mesh::Field centred = fluid.velocity(axis);
    move_to_faces(level.grid, centred, context.a(), axis, level.gas.velocity[axis]);
  }
}

void deposit_gadget_gas(const GadgetFiles& files, const GadgetRoles& roles, const Context& context,
                        const Loading& target) {
  const mesh::Grid& grid = target.level.grid;
  const GadgetTotals totals(files, grid);
  require_gadget_units(files, totals, roles, context);
  const double mass = roles.are_apart ? totals.gas_mass : totals.mass;
  ParticleFluid fluid(grid, mass, totals.fastest);
  particles::for_each_piece(grid.communicator, files.count(roles.gas),
                            [&](Range rows) { fluid.add(files.read(roles.gas, rows)); });
  check_growing_mode(files, fluid, context, target);
  if (!target.level.contents.has_gas()) return;
  if (files.count(GadgetFiles::gas) == 0)
    target.notes.push_back(fmt::format("{} has no gas, so gas is made from its dark matter.", io::shown(files.path())));
  fill_with_gas(fluid, mass * roles.gas_share, context, target);
}

}  // namespace

Index count_gadget_particles(const GadgetFiles& files, const Context& context) {
  const GadgetRoles roles(files, context.cosmology.value());
  return roles.dark_share > 0 ? files.count(roles.dark) : 0;
}

void import_gadget(const GadgetFiles& files, const Context& context, const Loading& target) {
  const GadgetRoles roles(files, context.cosmology.value());
  deposit_gadget_gas(files, roles, context, target);
  if (!target.level.contents.particles) return;
  if (const Index side = std::llround(std::cbrt(files.count(roles.dark)));
      target.level.contents.has_gas() && cube(side) == files.count(roles.dark) &&
      is_lumpy({side, side, side}, context.geometry.cells))
    target.notes.push_back(
        fmt::format("Warning: {} has {} particles along a side. That is {}.", io::shown(files.path()), side, lumps));
  const auto read = [&](Range rows) {
    std::vector<Particle> piece = files.read(roles.dark, rows);
    for (Particle& particle : piece) {
      particle.mass *= roles.dark_share;
      for (double& velocity : particle.velocity) velocity *= context.a();
    }
    return piece;
  };
  import_particles(files.count(roles.dark), read, context, target);
}

}  // namespace phanes::ics

#include "phanes/ics/generator.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/core/random.hpp"
#include "phanes/ics/level_generator.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::ics {
namespace {

// The deposit of a particle at a cell's centre is not linear in its displacement. An even number of particles to a
// cell would put some there, so such a lattice begins half a spacing in.
void generate_on_own_lattice(GeneratorSetup setup, const Context& context, const Loading& target) {
  const mesh::Grid& root = target.level.grid;
  mesh::Geometry geometry = context.geometry;
  geometry.cells = setup.lattice.value();
  Index3 parts = root.decomposition.parts();
  Vec3 offset;
  for (const Axis axis : all_axes) {
    parts[axis] = std::min(parts[axis], geometry.cells[axis]);
    offset[axis] = geometry.cells[axis] % (2 * root.geometry.cells[axis]) == 0 ? 0.5 : 0;
    setup.realization.shift[axis] -= offset[axis] / static_cast<double>(geometry.cells[axis]);
  }
  const mesh::Decomposition cut(geometry.cells, parts);
  const std::optional<parallel::Communicator> ranks = root.communicator.first(cut.ranks());
  if (!ranks) return;
  const mesh::Grid grid(geometry, cut, ranks, 1);
  const Index3& n = geometry.cells;
  particles::Particles& dark = target.dark_matter;
  dark.expect(volume(grid.block.box));
  dark.resize_in_parallel(volume(grid.block.box));
  const auto list = [&]<class T>(mesh::List<T>& values) {  // a view of it by the lattice's points
    const Index3& own = grid.block.cells;
    return View<T>{values.data(), corner(grid.block.box), {1, own[X], own[X] * own[Y]}};
  };
  const double mass = context.cosmology.value().dark_density() * geometry.cell_volume();
  mesh::for_each_located_cell(grid.block, [&](Index /*place*/, const Index3& point) {
    list(dark.mass)[point] = mass;
    list(dark.id)[point] = flat_index(point, n);
  });
  Perturbations(setup, context, grid, false).make_particles([&](Quantity quantity, Axis axis, mesh::Field& field) {
    const double scale = static_cast<double>(root.geometry.cells[axis]) / static_cast<double>(n[axis]);
    mesh::for_each_located_cell(grid.block, [&](Index place, const Index3& point) {
      if (quantity == Quantity::displacement) {
        list(dark.position[axis])[point] = (static_cast<double>(point[axis]) + offset[axis] + field[place]) * scale;
      } else {
        list(dark.velocity[axis])[point] = field[place];
      }
    });
  });
}

}  // namespace

std::complex<double> Realization::noise(const Index3& wave_numbers, int level) const {
  const Index3 opposite{-wave_numbers[X], -wave_numbers[Y], -wave_numbers[Z]};
  const Index3& drawn = std::max(wave_numbers, opposite);
  const auto word = [&](Axis axis) { return static_cast<std::uint32_t>(drawn[axis]); };
  const RandomWords random =
      philox(static_cast<std::uint64_t>(seed), {word(X), word(Y), word(Z), static_cast<std::uint32_t>(level)});
  const double amplitude = fixed_amplitudes ? 1 : std::sqrt(-std::log(unit_interval(random[0], random[1])));
  double turns = unit_interval(random[2], random[3]);
  for (const Axis axis : all_axes) turns -= level == 0 ? static_cast<double>(drawn[axis]) * shift[axis] : 0;
  const std::complex<double> value = std::polar(amplitude, 2 * constants::pi * turns);
  return (invert_phases ? -1.0 : 1.0) * (drawn == wave_numbers ? value : std::conj(value));
}

double highest_k(const Context& context) {
  double sum = 0;
  for (const Axis axis : all_axes) {
    const Index most_waves = ((context.geometry.cells[axis] << context.particle_levels) - 1) / 2;
    sum += square(2 * constants::pi * static_cast<double>(most_waves) / context.geometry.size[axis]);
  }
  return std::sqrt(sum) * constants::megaparsec / context.cosmology.value().hubble;
}

Context with_modes_of(const std::optional<Index3>& lattice, Context context) {
  for (const Axis axis : all_axes)
    if (lattice) context.geometry.cells[axis] = std::max(context.geometry.cells[axis], (*lattice)[axis]);
  return context;
}

bool Generator::is_local(const Context& context, int level) const {
  return level > 0 && (product(context.geometry.cells) > cube(widest_grid) >> (3 * level));
}

void Generator::generate(const Context& context, const Loading& target) const {
  GeneratorSetup setup{*this};
  if (two_fluids) setup.modes.emplace(*two_fluids, context.redshift, highest_k(with_modes_of(lattice, context)));
  std::optional<InheritedFields> inherited;
  for (int level = 0; level <= context.particle_levels; ++level)
    inherited = LevelGenerator(setup, context, target, level, std::move(inherited)).make();
  if (!target.level.contents.particles) return;
  if (lattice) generate_on_own_lattice(setup, context, target);
  if (context.nested.empty() && target.level.communicator().size() > 1)
    return particles::settle(target.level.grid, target.dark_matter);
  for (const Axis axis : all_axes) {
#pragma omp parallel for
    for (double& x : target.dark_matter.position[axis])
      x = particles::wrap(x, static_cast<double>(context.geometry.cells[axis]));
  }
}

}  // namespace phanes::ics

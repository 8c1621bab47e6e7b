#include "phanes/problems/imported.hpp"

#include "phanes/mesh/exact_sum.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"
#include "phanes/problems/initialize.hpp"

namespace phanes::problems {
namespace {

void import_gas(const io::InitialFiles& files, const Context& context, const Loading& target) {
  mesh::Level& level = target.level;
  const mesh::Block& block = level.block();
  files.read_density(level.grid, level.gas.density);
  mesh::ExactSum sum;
  for (Index row = 0; row < block.row_count(); ++row)
    sum.add(block.cells[X], [values = &level.gas.density[block.first_of_row(row)]](Index i) { return values[i]; });
  mesh::ExactSum::reduce({&sum, 1}, level.communicator());
  if (const double mean = sum.value() / static_cast<double>(product(context.geometry.cells)); std::abs(mean - 1) > 1e-3)
    target.notes.push_back(fmt::format(
        "Warning: the gas in these files has {:.4f} times the mean density that {} and {} give. It is taken as it is.",
        mean, keys::omega_baryon.name, keys::omega_matter.name));
  const double unit = context.cosmology.value().omega_baryon * context.cosmology.value().critical_density();
  mesh::for_each_cell(block, [&](Index n) { level.gas.density[n] *= unit; });
  mesh::Field centred(block);
  for (const Axis axis : all_axes) {
    files.read_velocity(level.grid, axis, centred);
    move_to_faces(level.grid, centred, context.a(), axis, level.gas.velocity[axis]);
  }
}

void import_particles(const io::InitialFiles& files, const Context& context, const Loading& target) {
  const Cosmology& cosmology = context.cosmology.value();
  const double mean_mass = (cosmology.omega_matter - cosmology.omega_baryon) * cosmology.critical_density() *
                           product(context.geometry.size) / static_cast<double>(files.particle_count());
  const auto read = [&](Range ids) {
    std::vector<particles::Particle> piece = files.read_particles(ids);
    target.level.communicator().together([&] {
      for (particles::Particle& particle : piece) {
        bool sound = particle.mass > 0 && std::isfinite(particle.mass);
        particle.mass *= mean_mass;
        for (const Axis axis : all_axes) {
          const auto cells = static_cast<double>(context.geometry.cells[axis]);
          sound =
              sound && std::abs(particle.position[axis] / cells - 0.5) < 1.5 && std::isfinite(particle.velocity[axis]);
          particle.velocity[axis] *= context.a();
        }
        if (!sound)
          throw InputError(
              "The initial conditions cannot be used: particle {} is far outside the box, or its velocity or mass is "
              "no number.",
              particle.id);
      }
    });
    return piece;
  };
  particles::load_by_id(target.level.grid, files.particle_count(), read, target.dark_matter);
}

}  // namespace

void import_files(const io::InitialFiles& files, const Context& context, const Loading& target) {
  if (target.level.contents.gas) import_gas(files, context, target);
  if (target.level.contents.particles) import_particles(files, context, target);
}

}  // namespace phanes::problems

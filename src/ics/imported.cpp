#include "phanes/ics/imported.hpp"

#include "phanes/amr/nesting.hpp"
#include "phanes/ics/initialize.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::ics {
namespace {

void warn_unless_mean(double mean, std::string_view what, const Loading& target) {
  if (std::abs(mean - 1) > 1e-3)
    target.notes.push_back(fmt::format(
        "Warning: the {} in these files has {:.4f} times the mean density that {} and {} give. It is taken as it is.",
        what, mean, keys::omega_baryon.name, keys::omega_matter.name));
}

void import_gas(const io::InitialFiles& files, const Context& context, const Loading& target, mesh::Level& level) {
  const mesh::Block& block = level.block();
  files.read_density(level.grid, level.gas.density);
  if (level.geometry().level == 0)
    warn_unless_mean(mesh::mean_over_cells(level.grid, level.gas.density), "gas", target);
  const double unit = context.cosmology.value().gas_density();
  mesh::for_each_cell(block, [&](Index n) { level.gas.density[n] *= unit; });
  mesh::Field centred(block);
  for (const Axis axis : all_axes) {
    files.read_velocity(level.grid, axis, centred);
    move_to_faces(level.grid, centred, context.a(), axis, level.gas.velocity[axis]);
  }
}

double dark_mass_in_box(const Context& context) {
  const Cosmology& cosmology = context.cosmology.value();
  return cosmology.dark_density() * product(context.geometry.size);
}

void require_valid(const particles::Particle& particle, const mesh::Geometry& geometry) {
  bool is_valid = particle.mass > 0 && std::isfinite(particle.mass);
  for (const Axis axis : all_axes) {
    const double from_centre = std::abs(particle.position[axis] / static_cast<double>(geometry.cells[axis]) - 0.5);
    is_valid =
        is_valid && from_centre <= (geometry.is_periodic(axis) ? 1.5 : 0.5) && std::isfinite(particle.velocity[axis]);
  }
  if (!is_valid)
    throw InputError(
        "The initial conditions cannot be used: particle {} is outside the box, or its velocity or mass is no number. "
        "Check the units of the positions, which in a file of your own are comoving Mpc/h.",
        particle.id);
}

void load_valid(Index count, const std::function<std::vector<particles::Particle>(Range)>& read, const Context& context,
                const Loading& target) {
  const auto read_valid = [&](Range rows) {
    std::vector<particles::Particle> piece = read(rows);
    target.level.communicator().together([&] {
      for (const particles::Particle& particle : piece) require_valid(particle, context.geometry);
    });
    return piece;
  };
  particles::load_by_id(target.level.grid, count, read_valid, target.dark_matter);
}

void warn_unless_dark_mean(const Context& context, const Loading& target) {
  warn_unless_mean(target.dark_matter.total_mass(target.level.communicator()) / dark_mass_in_box(context),
                   "dark matter", target);
}

// The cells of a level whose particles give way to those of the next.
Box hole_in(std::size_t level, const ImportedLevels& files, const Context& context) {
  return level + 1 < files.size() ? amr::covered(context.geometry_of(level), context.nested[level]) : Box{};
}

// Returns how many particles the level adds.
Index import_level_particles(const ImportedLevels& files, std::size_t level, Index first_id, const Context& context,
                             const Loading& target) {
  const mesh::Geometry& geometry = context.geometry_of(level);
  const Index3& n = geometry.cells;
  const Box hole = hole_in(level, files, context);
  const Index count = files[level]->particle_count();
  const double mean_mass =
      context.cosmology.value().dark_density() * product(geometry.size) / static_cast<double>(count);
  const auto read = [&](Range rows) {
    std::vector<particles::Particle> kept;
    for (particles::Particle& particle : files[level]->read_particles(rows)) {
      const Index3 cell = cell_of(particle.id, n);
      if (contains(hole, cell)) continue;
      particle.id += first_id - cells_before(cell, hole);
      particle.mass *= mean_mass;
      for (const Axis axis : all_axes) {
        particle.position[axis] = (particle.position[axis] + static_cast<double>(geometry.first[axis])) /
                                  static_cast<double>(geometry.refinement(axis));
        particle.velocity[axis] *= context.a();
      }
      kept.push_back(particle);
    }
    return kept;
  };
  load_valid(count, read, context, target);
  return count - volume(hole);
}

}  // namespace

void import_particles(Index count, const std::function<std::vector<particles::Particle>(Range ids)>& read,
                      const Context& context, const Loading& target) {
  load_valid(count, read, context, target);
  warn_unless_dark_mean(context, target);
}

Index count_imported_particles(const ImportedLevels& files, const Context& context) {
  Index count = 0;
  for (std::size_t level = 0; level < files.size() && files[0]->particle_count() > 0; ++level)
    count += files[level]->particle_count() - volume(hole_in(level, files, context));
  return count;
}

void import_files(const ImportedLevels& files, const Context& context, const Loading& target) {
  for (std::size_t level = 0; level < files.size() && target.level.contents.has_gas(); ++level)
    import_gas(*files[level], context, target, target.at(level));
  if (!target.level.contents.particles) return;
  Index count = 0;
  for (std::size_t level = 0; level < files.size(); ++level)
    count += import_level_particles(files, level, count, context, target);
  warn_unless_dark_mean(context, target);
}

}  // namespace phanes::ics

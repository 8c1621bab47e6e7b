#include "phanes/io/field_file.hpp"

#include "phanes/mesh/loops.hpp"

namespace phanes::io {

FieldFile::FieldFile(const Path& path, Header header, const parallel::Communicator& ranks)
    : file_(hdf5::File::open(path, ranks)), header_(std::move(header)) {
  const auto differs = [](double found, double wanted) { return !(std::abs(found / wanted - 1) < 1e-4); };
  if (file_.has_attribute("cosmological_simulation")) {
    const bool expands = file_.whole("cosmological_simulation") != 0;
    if (expands != header_.cosmology.has_value())
      throw InputError("{} is {} expanding box, so the run needs {}.", path.string(), expands ? "an" : "no",
                       expands ? "time.start_redshift and time.end_redshift" : "time.end and no redshifts");
  }
  if (header_.cosmology && file_.has_attribute("current_redshift") &&
      differs(1 + file_.real("current_redshift"), 1 + header_.redshift))
    throw InputError("{} is at z = {}, but time.start_redshift is {}.", path.string(), file_.real("current_redshift"),
                     header_.redshift);
  if (!file_.has_attribute("domain_right_edge")) return;
  const std::vector<double> size = file_.reals("domain_right_edge", 3);
  for (const Axis axis : all_axes)
    if (const double wanted = header_.geometry.size[axis] / header_.code_length();
        !header_.geometry.is_flat(axis) && differs(size[axis], wanted))
      throw InputError("{0} spans {1:g} {3} along {4}, but mesh.size gives {2:g} {3}.", path.string(), size[axis],
                       wanted, header_.cosmology ? "Mpc/h" : "cm", name(axis));
}

std::vector<std::string> FieldFile::other_settings() const {
  std::vector<std::string> found;
  const auto compare = [&](const char* attribute, double own) {
    if (file_.has_attribute(attribute) && std::abs(file_.real(attribute) - own) > 1e-4)
      found.push_back(fmt::format("{} = {:g} where the run has {:g}", attribute, file_.real(attribute), own));
  };
  compare("gamma", header_.gamma);
  if (file_.has_attribute("max_level") && file_.whole("max_level") > 0)
    found.emplace_back("nested levels, which are not read");
  if (const auto& cosmology = header_.cosmology) {
    compare("omega_matter", cosmology->omega_matter);
    compare("omega_baryon", cosmology->omega_baryon);
    compare("omega_lambda", cosmology->omega_lambda);
    compare("hubble_constant", cosmology->hubble);
    compare("w_0", cosmology->w0);
    compare("w_a", cosmology->wa);
  }
  if (!file_.has_attribute("periodicity")) return found;
  const std::vector<Index> periodicity = file_.wholes("periodicity", 3);
  for (const Axis axis : all_axes)
    if (!header_.geometry.is_flat(axis) && (periodicity[axis] != 0) != header_.geometry.is_periodic(axis))
      found.push_back(fmt::format("another periodicity than mesh.boundaries.{}", name(axis)));
  return found;
}

void FieldFile::require(const std::string& field, const std::string& units) const {
  if (!has(field)) throw InputError("{} has no /grid/{}.", path().string(), field);
  const hdf5::Object dataset = file_.open("grid").open(field);
  const Index3& n = header_.geometry.cells;
  dataset.require_shape({n[X], n[Y], n[Z]});
  require_units(dataset, field, units);
}

void FieldFile::read(const std::string& field, double factor, const mesh::Grid& grid, mesh::Field& values) const {
  read_grid_dataset(file_.open("grid").open(field), grid, values);
  mesh::for_each_cell(grid.block, [&](Index n) { values[n] *= factor; });
}

Index FieldFile::particle_count() const {
  if (!file_.has("dark_matter")) return 0;
  const hdf5::Object group = file_.open("dark_matter");
  const hdf5::Shape shape = group.open("particle_mass").shape();
  const Index count = shape.empty() ? 1 : shape.front();
  group.open("particle_mass").require_shape({count});
  for (const char* vector : {"position", "velocity"})
    for (const Axis axis : all_axes)
      group.open(fmt::format("particle_{}_{}", vector, name(axis))).require_shape({count});
  return count;
}

std::vector<particles::Particle> FieldFile::read_particles(Range ids) const {
  const std::vector<double> masses = particle_column("mass", "g", ids);
  std::vector<particles::Particle> piece(ids.size());
  for (Index i = 0; i < ids.size(); ++i) piece[i] = {.mass = masses[i], .id = ids.begin + i};
  const double unit = header_.code_length();
  for (const Axis axis : all_axes) {
    const std::vector<double> positions = particle_column(fmt::format("position_{}", name(axis)), "code_length", ids);
    const std::vector<double> velocities = particle_column(velocity_field(axis), "cm/s", ids);
    for (Index i = 0; i < ids.size(); ++i) {
      piece[i].position[axis] = header_.geometry.coordinate_at(axis, positions[i] * unit);
      piece[i].velocity[axis] = velocities[i] * header_.a();
    }
  }
  return piece;
}

void FieldFile::require_units(const hdf5::Object& dataset, const std::string& name, const std::string& units) const {
  if (!dataset.has_attribute("units")) return;
  const auto plain = [](std::string text) {
    std::erase_if(text, [](char letter) { return letter == '*' || letter == '^' || letter == ' '; });
    return text.empty() ? "dimensionless" : text;
  };
  if (const std::string found = dataset.text("units"); plain(found) != plain(units))
    throw InputError("{}: {} is in '{}', and must be in {}.", path().string(), name, found, units);
}

std::vector<double> FieldFile::particle_column(const std::string& name, const std::string& units, Range ids) const {
  const hdf5::Object dataset = file_.open("dark_matter").open("particle_" + name);
  require_units(dataset, "particle_" + name, units);
  std::vector<double> values(ids.size());
  dataset.read({ids}, values.data());
  return values;
}

}  // namespace phanes::io

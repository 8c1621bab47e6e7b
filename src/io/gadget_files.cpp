#include "phanes/io/gadget_files.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/io/hdf5.hpp"
#include "phanes/io/integrity.hpp"

namespace phanes::io {
namespace {

std::string group_of_type(Index type) { return fmt::format("PartType{}", type); }

// Gadget's own parameter files name a set of files without the number and the ending.
Path find_gadget_file(const Path& path, const parallel::Communicator& ranks) {
  const std::string ending = path.extension().string();
  for (const Path& candidate : {path, Path(path).replace_extension(".0" + ending), Path(path.string() + ".hdf5"),
                                Path(path.string() + ".0.hdf5")})
    if (std::error_code ignored; ranks.min(is_regular_file(candidate, ignored) ? 1 : 0) == 1) return candidate;
  return path;
}

// Gadget-4 and Arepo keep some values of the header among their parameters.
class GadgetHeader {
 public:
  GadgetHeader(const Path& path, const parallel::Communicator& ranks) {
    const hdf5::File file = hdf5::File::open(path, ranks);
    if (!file.has("Header")) throw InputError("{} has no /Header, so it is not in Gadget's format.", path.string());
    for (const char* name : {"Header", "Parameters"})
      if (file.has(name)) groups_.push_back(file.open(name));
  }

  // Empty if the attribute is not there.
  std::vector<double> list(const std::string& name) const {
    for (const hdf5::Object& group : groups_)
      if (group.has_attribute(name)) return group.reals(name, group.attribute_size(name));
    return {};
  }

  double value_or(const std::string& name, double fallback, std::size_t index = 0) const {
    const std::vector<double> values = list(name);
    return index < values.size() ? values[index] : fallback;
  }

 private:
  std::vector<hdf5::Object> groups_;
};

// Lengths are in Mpc/h in some files and kpc/h in others, and few say which. So the unit is whichever fits the mesh.
void require_gadget_box(const Path& path, double side, double stated_unit, double wanted, double hubble) {
  const auto fits = [&](double unit) { return std::abs(side * unit / wanted - 1) < 1e-3; };
  const auto fits_any = [&](double factor) {
    return stated_unit > 0 ? fits(factor * stated_unit) : fits(factor) || fits(factor * 1e-3);
  };
  if (fits_any(1)) return;
  throw InputError("{} has a BoxSize of {:.6g}{}, but mesh.size is {:.6g} Mpc/h. {}.", path.string(), side,
                   stated_unit > 0 ? fmt::format(" times {:.4g} Mpc/h", stated_unit) : "", wanted,
                   fits_any(hubble)       ? "Its lengths look free of h, as SWIFT's are, and must be in Mpc/h or kpc/h"
                   : fits_any(1 / hubble) ? "That looks like Mpc where Mpc/h is meant"
                                          : "Its lengths must be in Mpc/h or kpc/h");
}

}  // namespace

GadgetFiles::GadgetFiles(const Path& path, const ExpectedBox& box, parallel::Communicator ranks)
    : ranks_(std::move(ranks)) {
  read_header(find_gadget_file(path, ranks_), box);
  count_particles();
}

void GadgetFiles::read_header(const Path& path, const ExpectedBox& box) {
  ranks_.on_root([&] { require_parsable(path); });
  const GadgetHeader header(path, ranks_);
  const Cosmology& cosmology = box.cosmology;
  const double redshift = header.value_or("Redshift", 0);
  box.require(path, {.a = redshift > 0 ? scale_factor(redshift) : header.value_or("Time", scale_factor(box.redshift)),
                     .omega_matter = header.value_or("Omega0", cosmology.omega_matter),
                     .omega_lambda = header.value_or("OmegaLambda", cosmology.omega_lambda),
                     .hubble = header.value_or("HubbleParam", cosmology.hubble)});
  if (header.list("BoxSize").empty()) throw InputError("{} has no BoxSize in its /Header.", path.string());
  for (const Axis axis : all_axes) {
    const double side = header.value_or("BoxSize", header.value_or("BoxSize", 0), axis);
    require_gadget_box(path, side, header.value_or("UnitLength_in_cm", 0) / constants::megaparsec,
                       box.geometry.size[axis] * cosmology.hubble / constants::megaparsec, cosmology.hubble);
    cells_per_length_[axis] = static_cast<double>(box.geometry.cells[axis]) / side;
  }
  velocity_unit_ =
      header.value_or("UnitVelocity_in_cm_per_s", constants::kilometre) * std::sqrt(scale_factor(box.redshift));
  mass_unit_ = header.value_or("UnitMass_in_g", 1e10 * constants::solar_mass) / cosmology.hubble;
  for (Index type = 0; type < type_count; ++type) {
    masses_[type] = header.value_or("MassTable", 0, type) * mass_unit_;
    const double total = header.value_or("NumPart_Total", -1, type);
    announced_[type] = total + (total < 0x1p32 ? 0x1p32 * header.value_or("NumPart_Total_HighWord", 0, type) : 0);
  }

  const double files = header.value_or("NumFilesPerSnapshot", 1);
  if (!(files > 1)) return paths_.push_back(path);
  const std::string number = path.stem().extension().string();
  if (files > 1e6 || number.size() < 2 || number.find_first_not_of("0123456789", 1) != std::string::npos)
    throw InputError("{} is one of {:g} files by its header, and they must be named as ics.0.hdf5, ics.1.hdf5 are.",
                     path.string(), files);
  for (Index file = 0; file < static_cast<Index>(files); ++file)
    paths_.push_back(path.parent_path() /
                     fmt::format("{}.{}{}", path.stem().stem().string(), file, path.extension().string()));
}

// The ranks share out the files.
void GadgetFiles::count_particles() {
  counts_.resize(paths_.size() * type_count);
  ranks_.together([&] {
    for (std::size_t i = ranks_.rank(); i < paths_.size(); i += ranks_.size()) {
      if (!is_taken(paths_[i]))
        throw InputError("{} is missing, and is one of the {} files of these initial conditions.", paths_[i].string(),
                         paths_.size());
      require_parsable(paths_[i]);
      const hdf5::File file = hdf5::File::open(paths_[i], parallel::Communicator::self());
      for (Index type = 0; type < type_count; ++type) {
        if (!file.has(group_of_type(type))) continue;
        const hdf5::Object group = file.open(group_of_type(type));
        if (group.members().empty()) continue;
        const hdf5::Shape shape = group.open("Coordinates").shape();
        const Index count = counts_[i * type_count + type] = shape.empty() ? 1 : shape.front();
        if (count == 0) continue;
        for (const char* name : {"Coordinates", "Velocities"}) group.open(name).require_shape({count, 3});
        if (masses_[type] == 0) group.open("Masses").require_shape({count});
      }
    }
  });
  ranks_.sum(counts_);
  for (Index type = 0; type < type_count; ++type)
    if (const Index found = count({type, type + 1});
        announced_[type] >= 0 && announced_[type] != static_cast<double>(found))
      throw InputError("{} has a NumPart_Total of {} for {}, and {} are there.", path().string(), announced_[type],
                       group_of_type(type), found);
  if (count(all_types) == 0) throw InputError("{} holds no particles.", path().string());
}

Index GadgetFiles::count(Range types) const {
  Index total = 0;
  for (Index i = 0; i < std::ssize(counts_); ++i) total += types.contains(i % type_count) ? counts_[i] : 0;
  return total;
}

std::vector<particles::Particle> GadgetFiles::read(Range types, Range rows) const {
  std::vector<particles::Particle> piece;
  ranks_.together([&] {
    Index first = 0;
    for (Index type = types.begin; type < types.end; ++type) {
      for (std::size_t file = 0; file < paths_.size(); ++file) {
        const Index held = counts_[file * type_count + type];
        const Range wanted{std::max<Index>(rows.begin - first, 0), std::min(rows.end - first, held)};
        if (wanted.size() > 0) append_rows(paths_[file], type, wanted, piece);
        first += held;
      }
    }
  });
  for (Index i = 0; i < std::ssize(piece); ++i) piece[i].id = rows.begin + i;
  return piece;
}

void GadgetFiles::append_rows(const Path& path, Index type, Range rows, std::vector<particles::Particle>& piece) const {
  const hdf5::Object group = hdf5::File::open(path, parallel::Communicator::self()).open(group_of_type(type));
  std::vector<Vec3> positions(rows.size());
  std::vector<Vec3> velocities(rows.size());
  std::vector<double> masses(rows.size());
  group.open("Coordinates").read({rows, {0, 3}}, positions.front().data());
  group.open("Velocities").read({rows, {0, 3}}, velocities.front().data());
  if (masses_[type] == 0) group.open("Masses").read({rows}, masses.data());
  for (Index i = 0; i < rows.size(); ++i) {
    particles::Particle& particle = piece.emplace_back();
    particle.mass = masses_[type] + masses[i] * mass_unit_;
    bool is_valid = particle.mass > 0 && std::isfinite(particle.mass);
    for (const Axis axis : all_axes) {
      particle.position[axis] = positions[i][axis] * cells_per_length_[axis];
      particle.velocity[axis] = velocities[i][axis] * velocity_unit_;
      is_valid = is_valid && std::isfinite(particle.position[axis] + particle.velocity[axis]);
    }
    if (!is_valid)
      throw InputError("{}: row {} of {} has a value that is no number, or a mass that is not positive.", path.string(),
                       rows.begin + i, group_of_type(type));
  }
}

}  // namespace phanes::io

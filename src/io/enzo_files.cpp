#include "phanes/config/text_file.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/io/hdf5.hpp"
#include "phanes/io/initial_files.hpp"
#include "phanes/io/integrity.hpp"
#include "phanes/io/music_grids.hpp"

namespace phanes::io {
namespace {

// A grid's place is given in cells of the root grid. `inits` counts the last cell where MUSIC counts the one after it,
// and leaves the ends negative if there is only one grid.
void require_top_grid(const hdf5::Object& dataset) {
  const auto triple = [&](const char* name) {
    return dataset.has_attribute(name) ? dataset.wholes(name, 3) : hdf5::Shape(3, -1);
  };
  const hdf5::Shape start = triple("TopGridStart");
  const hdf5::Shape end = triple("TopGridEnd");
  const hdf5::Shape cells = triple("TopGridDims");
  for (const Axis axis : all_axes)
    if (start[axis] > 0 || (end[axis] > 0 && end[axis] < cells[axis] - 1))
      refuse_patch(dataset.path(), fmt::format("its TopGridStart and TopGridEnd are {} and {} along {}, of {} cells",
                                               start[axis], end[axis], name(axis), cells[axis]));
}

constexpr std::array zoom_stems{"GridDensity", "ParticleDisplacements_x", "GridVelocities_x", "ParticleVelocities_x"};

// The name of one of a zoom's files for a level, if there is any.
std::optional<std::string> file_of_level(const Path& directory, Index level, const parallel::Communicator& ranks) {
  for (const char* stem : zoom_stems)
    if (std::string name = fmt::format("{}.{}", stem, level); exists(directory / name, ranks)) return name;
  return std::nullopt;
}

// MUSIC rounds TopGridStart down to a root cell, and only its parameter file has the exact corner.
Box place_level(const hdf5::Object& dataset, Index level, const Index3& root_cells, const MusicGrids& listed) {
  const hdf5::Shape shape = dataset.shape();
  if (shape.size() != 4) dataset.require_shape({1, root_cells[Z], root_cells[Y], root_cells[X]});
  const hdf5::Shape start = dataset.wholes("TopGridStart", 3);
  const Index per_root_cell = Index{1} << level;
  Box box;
  for (const Axis axis : all_axes) {
    const Index cells = shape[3 - axis];
    Index first = std::clamp<Index>(start[axis], 0, root_cells[axis]) * per_root_cell;
    if (listed.corners.contains(level)) {
      first = std::llround(listed.corners.at(level)[axis] * static_cast<double>(root_cells[axis] * per_root_cell));
    } else if (cells % per_root_cell != 0) {
      throw InputError("{} does not end on a cell of the root grid, so its place needs MUSIC's {} beside it.",
                       dataset.path().string(), music_parameters_name);
    }
    if (first / per_root_cell != start[axis])
      throw InputError("{} begins at root cell {} along {}, which {}.", dataset.path().string(), start[axis],
                       name(axis),
                       listed.corners.contains(level) ? fmt::format("is not where {} has it", music_parameters_name)
                                                      : "is outside the box");
    box[axis] = {first, first + cells};
  }
  return box;
}

// Each file holds one dataset of its own name, with x fastest. `inits` puts a vector into one, and MUSIC into three. In
// a zoom the names end in the level.
class EnzoFiles : public InitialFiles {
 public:
  EnzoFiles(Path directory, const ExpectedBox& box, parallel::Communicator ranks)
      : directory_(std::move(directory)), box_(box), ranks_(std::move(ranks)) {
    const Cosmology& cosmology = box.cosmology;
    const double size_in_mpc_h = std::ranges::max(box.root.size) * cosmology.hubble / constants::megaparsec;
    velocity_unit_ =
        122.475 * constants::kilometre * size_in_mpc_h * std::sqrt(cosmology.omega_matter * (1 + box.redshift));
    if (file_of_level(directory_, 0, ranks_)) suffix_ = fmt::format(".{}", box.geometry.level);
    if (!suffix_.empty() && exists("ParticlePositions"))
      throw InputError("{} holds a zoom of `inits`, and only MUSIC's are read.", directory_.string());
    by_music_ = !suffix_.empty() || exists("GridVelocities_x") || exists("ParticleVelocities_x");
    if (cosmology.omega_baryon > 0) {
      require_grid("GridDensity", 1);
      gas_velocities_ = !exists("GridVelocities") && exists("GridVelocity") ? "GridVelocity" : "GridVelocities";
      by_music_ ? require_components(gas_velocities_) : require_grid(gas_velocities_, 3);
    }
    if (cosmology.omega_baryon == cosmology.omega_matter) return;
    if (by_music_) {
      count_ = product(box.geometry.cells);
      for (const char* stem : {"ParticleDisplacements", "ParticleVelocities"}) require_components(stem);
      return;
    }
    require_top_grid(open("ParticlePositions"));
    for (const char* name : {"ParticlePositions", "ParticleVelocities"}) verify_file(directory_ / name, ranks_);
    const hdf5::Shape shape = open("ParticlePositions").shape();
    count_ = shape.empty() ? 1 : std::max<Index>(shape.back(), 1);
    for (const char* name : {"ParticlePositions", "ParticleVelocities"}) open(name).require_shape({3, count_});
  }

  Index particle_count() const override { return count_; }

  void read_density(const mesh::Grid& grid, mesh::Field& density) const override {
    read_grid("GridDensity", 0, box_.cosmology.omega_matter / box_.cosmology.omega_baryon, grid, density);
  }

  void read_velocity(const mesh::Grid& grid, Axis axis, mesh::Field& velocity) const override {
    by_music_ ? read_grid(component(gas_velocities_, axis), 0, velocity_unit_, grid, velocity)
              : read_grid(gas_velocities_, axis, velocity_unit_, grid, velocity);
  }

  std::vector<particles::Particle> read_particles(Range ids) const override {
    std::vector<particles::Particle> piece;
    for (Index id = ids.begin; id < ids.end; ++id)
      piece.push_back(by_music_ ? box_.on_lattice(id) : particles::Particle{.mass = 1, .id = id});
    for (const Axis axis : all_axes) {
      const std::vector<double> moves = read_list(by_music_ ? "ParticleDisplacements" : "ParticlePositions", axis, ids);
      const std::vector<double> velocities = read_list("ParticleVelocities", axis, ids);
      for (Index i = 0; i < ids.size(); ++i) {
        piece[i].position[axis] +=
            moves[i] * static_cast<double>(box_.root.cells[axis] * box_.geometry.refinement(axis));
        piece[i].velocity[axis] = velocities[i] * velocity_unit_;
      }
    }
    return piece;
  }

 private:
  static std::string component(const std::string& stem, Axis axis) { return fmt::format("{}_{}", stem, name(axis)); }

  bool exists(const std::string& name) const { return io::exists(directory_ / (name + suffix_), ranks_); }

  hdf5::Object open(const std::string& name) const {
    return hdf5::File::open(directory_ / (name + suffix_), ranks_).open(name + suffix_);
  }

  void require_grid(const std::string& stem, Index components) const {
    const std::string name = stem + suffix_;
    verify_file(directory_ / name, ranks_);
    const hdf5::File file = hdf5::File::open(directory_ / name, ranks_);
    const hdf5::Object dataset = file.open(name);
    if (box_.geometry.level == 0) require_top_grid(dataset);
    const Index3& n = box_.geometry.cells;
    const hdf5::Shape found = dataset.shape();
    if (found.size() == 4 && found[0] == components) box_.require_cells(file.path(), {found[3], found[2], found[1]});
    dataset.require_shape({components, n[Z], n[Y], n[X]});
    if (file.has_attribute("a_start"))
      box_.require(file.path(), {file.real("dx"), file.real("a_start"), file.real("omega_m"), file.real("omega_v"),
                                 file.real("h0"), file.real("omega_b")});
  }

  void require_components(const std::string& stem) const {
    for (const Axis axis : all_axes) require_grid(component(stem, axis), 1);
  }

  // One component for a run of particles. MUSIC's are a grid, of which whole planes are read.
  std::vector<double> read_list(const std::string& stem, Axis axis, Range ids) const {
    if (!by_music_) {
      std::vector<double> values(ids.size());
      open(stem).read({{axis, axis + 1}, ids}, values.data());
      return values;
    }
    const Index3& n = box_.geometry.cells;
    const Index plane = n[X] * n[Y];
    const Range planes{ids.begin / plane, (ids.end + plane - 1) / plane};
    std::vector<double> values(planes.size() * plane);
    open(component(stem, axis)).read({{0, 1}, planes, {0, n[Y]}, {0, n[X]}}, values.data());
    const auto first = values.begin() + ids.begin % plane;
    return {first, first + ids.size()};
  }

  void read_grid(const std::string& name, Index component, double unit, const mesh::Grid& grid,
                 mesh::Field& field) const {
    const mesh::Block& block = grid.block;
    mesh::Array<double> packed(product(block.cells));
    open(name).read({{component, component + 1}, block.box[Z], block.box[Y], block.box[X]}, packed.data());
    for (Index row = 0; row < block.row_count(); ++row)
      for (Index i = 0; i < block.cells[X]; ++i)
        field[block.first_of_row(row) + i] = packed[row * block.cells[X] + i] * unit;
  }

  Path directory_;
  ExpectedBox box_;
  parallel::Communicator ranks_;
  double velocity_unit_;
  bool by_music_;
  std::string suffix_, gas_velocities_;
  Index count_ = 0;
};

}  // namespace

std::unique_ptr<InitialFiles> open_enzo(const Path& directory, const ExpectedBox& box,
                                        const parallel::Communicator& ranks) {
  return std::make_unique<EnzoFiles>(directory, box, ranks);
}

std::vector<Box> enzo_levels(const Path& directory, const mesh::Geometry& root, Index most,
                             const parallel::Communicator& ranks) {
  std::vector<std::optional<std::string>> names;
  for (Index level = 0; level < 32; ++level) names.push_back(file_of_level(directory, level, ranks));
  while (!names.empty() && !names.back()) names.pop_back();
  if (names.empty() || (names[0] && most == 0)) return {};
  if (!names[0])
    throw InputError("{} has {}, but lacks the zoom's level 0, such as GridDensity.0.", directory.string(),
                     *names.back());
  const Path parameters = directory / music_parameters_name;
  std::string text;
  if (exists(parameters, ranks))
    ranks.on_root([&] { text = config::read_text_file(parameters, config::largest_parameter_file); });
  ranks.broadcast(text);
  const MusicGrids listed = MusicGrids::parse(text, parameters.string());

  const auto open = [&](const std::string& name) {
    verify_file(directory / name, ranks);
    return hdf5::File::open(directory / name, ranks).open(name);
  };
  if (const hdf5::Shape shape = open(*names[0]).shape(); shape.size() == 4)
    ExpectedBox{root}.require_cells(directory / *names[0], {shape[3], shape[2], shape[1]});
  std::vector<Box> levels;
  for (Index level = 1; level <= most && level < std::max(std::ssize(names), listed.count); ++level) {
    if (level >= std::ssize(names) || !names[level])
      refuse_missing_level(directory / Path(*names[0]).replace_extension(fmt::to_string(level)), level,
                           level < std::ssize(names)
                               ? fmt::format("there is a {}", *names.back())
                               : fmt::format("{} lists {} grids", music_parameters_name, listed.count));
    levels.push_back(place_level(open(*names[level]), level, root.cells, listed));
  }
  return levels;
}

}  // namespace phanes::io

#include "phanes/io/snapshot.hpp"

#include <numeric>

#include "phanes/core/errors.hpp"
#include "phanes/io/integrity.hpp"
#include "phanes/io/run_files.hpp"
#include "phanes/io/xdmf.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"
#include "phanes/particles/pusher.hpp"

namespace phanes::io {
namespace {

hdf5::Shape shape_of(const mesh::Grid& grid) { return {grid.geometry.cells.begin(), grid.geometry.cells.end()}; }
hdf5::Slab slab_of(const mesh::Grid& grid) { return {grid.block.box.begin(), grid.block.box.end()}; }

// Evaluates a field into an array with z fastest, a cache line's worth of rows at a time.
template <class Real>
void transpose_rows(const mesh::Block& block, const LiveSource::RowReader& read_row, Real* out) {
  const Index3 n = block.cells;
  constexpr Index group = mesh::Block::line;
#pragma omp parallel
  {
    std::vector<double> rows(group * n[X]);
#pragma omp for
    for (Index j = 0; j < n[Y]; ++j) {
      for (Index k = 0; k < n[Z]; k += group) {
        const Index count = std::min(group, n[Z] - k);
        for (Index r = 0; r < count; ++r) read_row(block.index(0, j, k + r), &rows[r * n[X]]);
        for (Index i = 0; i < n[X]; ++i)
          for (Index r = 0; r < count; ++r) out[(i * n[Y] + j) * n[Z] + k + r] = static_cast<Real>(rows[r * n[X] + i]);
      }
    }
  }
}

void write_grid(const hdf5::Object& group, const LiveSource& source, Index number, const SnapshotOptions& options) {
  const mesh::Grid& grid = source.grid(number);
  mesh::Array<double> doubles(options.single_precision && !grid.geometry.is_stretched() ? 0
                                                                                        : product(grid.block.cells));
  std::vector<float> singles(options.single_precision ? product(grid.block.cells) : 0);
  const auto write = [&](const std::string& name, const std::string& units, const LiveSource::RowReader& read_row,
                         hdf5::Type type) {
    const hdf5::Object dataset = group.create_dataset(name, shape_of(grid), type);
    dataset.set("units", units);
    const auto write_from = [&](auto* values) {
      transpose_rows(grid.block, read_row, values);
      dataset.write(slab_of(grid), values);
    };
    type == hdf5::Type::float32 ? write_from(singles.data()) : write_from(doubles.data());
  };
  for (const std::string& name : options.fields)
    write(name, source.units(name), source.rows(name, number),
          options.single_precision ? hdf5::Type::float32 : hdf5::Type::float64);

  const mesh::Geometry& geometry = grid.geometry;
  if (!geometry.is_stretched()) return;
  const auto write_along_x = [&](const std::string& name, const std::string& units, auto value) {
    const auto read_row = [&](Index /*first*/, double* out) {
      for (Index i = 0; i < grid.block.cells[X]; ++i) out[i] = value(grid.block.box[X].begin + i);
    };
    write(name, units, read_row, hdf5::Type::float64);
  };
  const double unit = source.header().code_length();
  write_along_x("x", "code_length", [&](Index i) { return geometry.centre(X, i) / unit; });
  write_along_x("dx", "code_length", [&](Index i) { return geometry.width(X, i) / unit; });
  write_along_x("cell_volume", "code_length**3",
                [&](Index i) { return geometry.width(X, i) * geometry.spacing(Y) * geometry.spacing(Z) / cube(unit); });
}

void write_particles(const hdf5::Object& group, const LiveSource& source, Index total, const SnapshotOptions& options) {
  using particles::Particle;
  const mesh::Geometry& geometry = source.grid().geometry;
  group.set("num_elements", total);
  const auto create = [&](const std::string& name, const std::string& units, hdf5::Type type) {
    hdf5::Object dataset = group.create_dataset("particle_" + name, {total}, type);
    dataset.set("units", units);
    return dataset;
  };
  const hdf5::Type real = options.single_precision ? hdf5::Type::float32 : hdf5::Type::float64;
  std::vector<hdf5::Object> positions;
  std::vector<hdf5::Object> velocities;
  for (const Axis axis : all_axes) {
    positions.push_back(create(fmt::format("position_{}", name(axis)), "code_length", real));
    velocities.push_back(create(fmt::format("velocity_{}", name(axis)), "cm/s", real));
  }
  const hdf5::Object masses = create("mass", "g", hdf5::Type::float64);  // a float ends at 1e5 solar masses
  const hdf5::Object ids = create("index", "dimensionless", hdf5::Type::int64);

  const auto fetch = [&](std::span<const Index> places, Particle* copies) {
    source.pusher().copy_synchronized(source.particles_anywhere(), places, copies);
  };
  const double per_length = 1 / source.header().code_length();
  const double per_velocity = 1 / source.header().a();
  std::vector<double> column;
  std::vector<float> singles;
  std::vector<Index> numbers;
  particles::store_by_id(
      source.grid().communicator, source.particles_anywhere(), fetch,
      [&](Range range, const std::vector<Particle>& piece) {
        const auto write = [&](const hdf5::Object& dataset, auto& buffer, auto value) {
          buffer.resize(piece.size());
          std::ranges::transform(piece, buffer.begin(), value);
          dataset.write({range}, buffer.data());
        };
        const auto write_real = [&](const hdf5::Object& dataset, auto value) {
          options.single_precision ? write(dataset, singles, value) : write(dataset, column, value);
        };
        for (const Axis axis : all_axes) {
          const double box = geometry.size[axis] / source.header().code_length();
          const double last =
              options.single_precision ? std::nextafter(static_cast<float>(box), 0.0F) : std::nextafter(box, 0.0);
          const double spacing = geometry.spacing(axis);
          write_real(positions[axis], [&](const Particle& p) {
            return smaller((geometry.is_stretched(axis) ? geometry.length_at(axis, p.position[axis])
                                                        : p.position[axis] * spacing) *
                               per_length,
                           last);
          });
          write_real(velocities[axis], [&](const Particle& p) { return p.velocity[axis] * per_velocity; });
        }
        write(masses, column, [](const Particle& p) { return p.mass; });
        write(ids, numbers, [](const Particle& p) { return p.id; });
      });
}

void write_static_levels(const Output& output, const LiveSource& source, const SnapshotOptions& options) {
  for (int level = source.finest_level(); level > 0; --level) {
    hdf5::File file =
        hdf5::File::create(output.with_path(level_path(output.path(), level)), source.grid().communicator);
    Header header = source.header();
    header.geometry = header.grids[level];
    header.write(file);
    write_grid(file.create_group("grid"), source, level, options);
    file.commit();
  }
}

void write_adaptive_grids(const Output& output, const LiveSource& source, const SnapshotOptions& options) {
  if (source.grid_count() == 1) return;
  hdf5::File file = hdf5::File::create(output.with_path(grids_path(output.path())), source.grid().communicator);
  source.header().write_for_grids(file);
  for (Index number = 1; number < source.grid_count(); ++number) {
    const hdf5::Object group = file.create_group(grid_group(number));
    source.header().write_placement(group, number);
    write_grid(group, source, number, options);
  }
  file.commit();
}

// The group that holds the fields of a static run's nested level.
hdf5::Object open_level(const Path& root, const Header& header, int level, const parallel::Communicator& ranks) {
  const Path path = level_path(root, level);
  verify_file(path, ranks);
  const hdf5::File file = hdf5::File::open(path, ranks);
  const Header own = Header::read(file);
  if (own.geometry.level != level || own.geometry.first != header.grids[level].first || own.step != header.step ||
      own.time != header.time)
    throw InputError("{} is not the next level of {}.", path.string(), level_path(root, level - 1).string());
  return file.open("grid");
}

}  // namespace

double SnapshotOptions::bytes(Index cells, Index particle_count) const {
  const double real = single_precision ? 4 : 8;
  return static_cast<double>(cells) * real * static_cast<double>(fields.size()) +
         (particles ? static_cast<double>(particle_count) * (6 * real + 16) : 0);
}

// The root's file comes after those of the other grids, so that they are there whenever it is.
void write_snapshot(const Output& output, const LiveSource& source, const SnapshotOptions& options) {
  const parallel::Communicator& ranks = source.grid().communicator;
  source.header().is_adaptive ? write_adaptive_grids(output, source, options)
                              : write_static_levels(output, source, options);
  hdf5::File file = hdf5::File::create(output, ranks);
  source.header().write(file);
  write_grid(file.create_group("grid"), source, 0, options);
  const bool has_particles = options.particles && source.has_particles();
  const Index particles = has_particles ? ranks.sum(source.particles_anywhere().size()) : 0;
  if (has_particles) write_particles(file.create_group("dark_matter"), source, particles, options);
  file.commit();
  ranks.on_root([&] {
    for (const auto& [path, contents] : xdmf_files(output.path(), source.header(), options, particles))
      output.with_path(path).write(contents);
  });
}

void read_grid_dataset(const hdf5::Object& dataset, const mesh::Grid& grid, mesh::Field& values) {
  dataset.require_shape(shape_of(grid));
  const Index3 n = grid.block.cells;
  const Index3 origin = corner(grid.block.box);
  mesh::Array<double> packed(product(n));
  packed.touch_pages();
  dataset.read(slab_of(grid), packed.data());
  mesh::for_each_located_cell(grid.block, [&](Index place, const Index3& cell) {
    values[place] = packed[((cell[X] - origin[X]) * n[Y] + cell[Y] - origin[Y]) * n[Z] + cell[Z] - origin[Z]];
  });
}

Snapshot::Snapshot(const Path& path, Header header, std::vector<mesh::Grid> grids)
    : file_(hdf5::File::open(path, grids[0].communicator)), header_(std::move(header)), grids_(std::move(grids)) {
  if (!file_.has("grid")) return;
  groups_.push_back(file_.open("grid"));
  fields_ = groups_[0].members();
  std::optional<hdf5::File> nested;
  if (header_.is_adaptive && grids_.size() > 1) nested = hdf5::File::open(grids_path(path), file_.ranks());
  for (int number = 1; number < std::ssize(grids_); ++number)
    groups_.push_back(nested ? nested->open(grid_group(number)) : open_level(path, header_, number, file_.ranks()));
  for (std::size_t number = 0; number < grids_.size(); ++number)
    for (const std::string& field : fields_) groups_[number].open(field).require_shape(shape_of(grids_[number]));
}

const particles::Particles& Snapshot::dark_matter() const {
  if (dark_matter_) return *dark_matter_;
  const hdf5::Object group = file_.open("dark_matter");
  const Index total = group.whole("num_elements");
  particles::Particles& all = dark_matter_.emplace();
  if (grid().communicator.size() == 1) {  // none has to change ranks, so they are read in place
    read_particles(group, total, {0, total}, all);
    return all;
  }
  particles::Particles lists;
  const auto read_piece = [&](Range ids) {
    read_particles(group, total, ids, lists);
    std::vector<particles::Particle> piece(ids.size());
    for (Index i = 0; i < ids.size(); ++i) piece[i] = lists.get(i);
    return piece;
  };
  particles::load_by_id(grid(), total, read_piece, all);
  return all;
}

void Snapshot::read_particles(const hdf5::Object& group, Index total, Range ids,
                              particles::Particles& particles) const {
  group.open("particle_mass").require_shape({total});  // before memory is taken for so many
  particles.resize_in_parallel(ids.size());
  const auto read_column = [&](const std::string& column, mesh::List<double>& values, auto convert) {
    const hdf5::Object dataset = group.open("particle_" + column);
    dataset.require_shape({total});
    dataset.read({ids}, values.data());
    grid().communicator.together([&] {
      parallel_for(ids.size(), [&](Index i) {
        if (!(values[i] >= 0 && values[i] < 1e100))
          throw InputError("{}: particle_{} holds a value that is negative or no number.", name(), column);
        values[i] = convert(values[i]);
      });
    });
  };
  read_column("mass", particles.mass, std::identity{});
  const mesh::Geometry& geometry = header_.geometry;
  for (const Axis axis : all_axes)
    read_column(fmt::format("position_{}", phanes::name(axis)), particles.position[axis],
                [&, unit = header_.code_length()](double length) {
                  return std::fmod(geometry.coordinate_at(axis, length * unit), geometry.cells[axis]);
                });
  std::iota(particles.id.begin(), particles.id.end(), ids.begin);
}

void Snapshot::read(const std::string& field, Index number, mesh::Field& values) const {
  read_grid_dataset(groups_[number].open(field), grids_[number], values);
}

}  // namespace phanes::io

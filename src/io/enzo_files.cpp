#include <fmt/ranges.h>

#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/io/hdf5.hpp"
#include "phanes/io/initial_files.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::io {
namespace {

// Each file holds one dataset of its own name, with x fastest.
class EnzoFiles : public InitialFiles {
 public:
  EnzoFiles(Path directory, const ExpectedBox& box, mesh::Communicator ranks)
      : directory_(std::move(directory)), box_(box), ranks_(std::move(ranks)) {
    const Cosmology& cosmology = box.cosmology;
    const double size_in_mpc_h = std::ranges::max(box.geometry.size) * cosmology.hubble / constants::megaparsec;
    velocity_unit_ =
        122.475 * constants::kilometre * size_in_mpc_h * std::sqrt(cosmology.omega_matter * (1 + box.redshift));
    if (cosmology.omega_baryon > 0) {
      require_grid(open("GridDensity"), 1);
      gas_velocities_ = !exists("GridVelocities") && exists("GridVelocity") ? "GridVelocity" : "GridVelocities";
      require_grid(open(gas_velocities_), 3);
    }
    if (cosmology.omega_baryon == cosmology.omega_matter) return;
    const hdf5::Shape shape = open("ParticlePositions").shape();
    count_ = shape.empty() ? 1 : std::max<Index>(shape.back(), 1);
    for (const char* name : {"ParticlePositions", "ParticleVelocities"}) open(name).require_shape({3, count_});
  }

  Index particle_count() const override { return count_; }

  void read_density(const mesh::Grid& grid, mesh::Field& density) const override {
    read_grid("GridDensity", 0, box_.cosmology.omega_matter / box_.cosmology.omega_baryon, grid, density);
  }

  void read_velocity(const mesh::Grid& grid, Axis axis, mesh::Field& velocity) const override {
    read_grid(gas_velocities_, axis, velocity_unit_, grid, velocity);
  }

  std::vector<particles::Particle> read_particles(Range ids) const override {
    const Index count = ids.size();
    std::vector<double> positions(3 * count);
    std::vector<double> velocities(3 * count);
    open("ParticlePositions").read({{0, 3}, ids}, positions.data());
    open("ParticleVelocities").read({{0, 3}, ids}, velocities.data());
    std::vector<particles::Particle> piece(count);
    for (Index i = 0; i < count; ++i) {
      piece[i] = {.mass = 1, .id = ids.begin + i};
      for (const Axis axis : all_axes) {
        piece[i].position[axis] = positions[axis * count + i] * static_cast<double>(box_.geometry.cells[axis]);
        piece[i].velocity[axis] = velocities[axis * count + i] * velocity_unit_;
      }
    }
    return piece;
  }

 private:
  bool exists(const std::string& name) const {
    std::error_code ignored;
    return ranks_.min(std::filesystem::exists(directory_ / name, ignored) ? 1 : 0) == 1;
  }

  hdf5::Object open(const std::string& name) const { return hdf5::File::open(directory_ / name, ranks_).open(name); }

  void require_grid(const hdf5::Object& dataset, Index components) const {
    const Index3& n = box_.geometry.cells;
    const hdf5::Shape found = dataset.shape();
    if (found.size() == 4 && found[0] == components && Index3{found[3], found[2], found[1]} != n)
      throw InputError("{} has {} x {} x {} cells, but mesh.cells asks for {}.", dataset.path().string(), found[3],
                       found[2], found[1], fmt::join(n, " x "));
    dataset.require_shape({components, n[Z], n[Y], n[X]});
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
  mesh::Communicator ranks_;
  double velocity_unit_;
  std::string gas_velocities_;
  Index count_ = 0;
};

}  // namespace

std::unique_ptr<InitialFiles> open_enzo(const Path& directory, const ExpectedBox& box,
                                        const mesh::Communicator& ranks) {
  return std::make_unique<EnzoFiles>(directory, box, ranks);
}

}  // namespace phanes::io

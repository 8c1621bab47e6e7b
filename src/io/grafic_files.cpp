#include <algorithm>

#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/core/step.hpp"
#include "phanes/io/grafic_file.hpp"
#include "phanes/parallel/redistribute.hpp"

namespace phanes::io {
namespace {

// A whole box may have its origin at its centre, or at that of a cell. A patch in the corner of its box has no offset,
// and only the level around it tells.
void require_whole_box(const Path& path, const GraficFile& file) {
  const std::string folder = path.parent_path().filename().string();
  const int level = folder.starts_with("level_") ? std::atoi(folder.c_str() + 6) : 0;
  const Path parent = path.parent_path().parent_path() / fmt::format("level_{:03}", level - 1) / path.filename();
  std::error_code ignored;
  for (const Axis axis : all_axes) {
    const auto length = [&](const GraficFile& of) {
      return of.claim().cell.value() * static_cast<double>(of.cells()[axis]);
    };
    const double offset = file.offset()[axis];
    if (std::abs(offset) > 0.75 && std::abs(offset + static_cast<double>(file.cells()[axis]) / 2) > 0.75)
      refuse_patch(path, fmt::format("its header has an offset of {:.4g} cells along {}", offset, name(axis)));
    if (std::filesystem::exists(parent, ignored) && length(GraficFile(parent)) > 1.001 * length(file))
      refuse_patch(path, fmt::format("{} spans more", parent.string()));
  }
}

std::string level_name(Index number) { return fmt::format("level_{:03}", number); }

// MUSIC's numbers of the folders below a directory, or none if the files lie in the directory itself.
std::vector<Index> level_numbers(const Path& directory, const parallel::Communicator& ranks) {
  if (exists(directory / "ic_velcx", ranks) || exists(directory / "ic_deltab", ranks)) return {};
  std::vector<Index> found;
  for (Index number = 1; number < 32; ++number)
    if (exists(directory / level_name(number), ranks)) found.push_back(number);
  if (found.empty())
    throw InputError("{} holds neither GRAFIC files, such as ic_velcx, nor a level_<n> directory.", directory.string());
  return found;
}

Path level_folder(const Path& directory, Index level, const parallel::Communicator& ranks) {
  const std::vector<Index> numbers = level_numbers(directory, ranks);
  return numbers.empty() ? directory : directory / level_name(numbers.front() + level);
}

// Any one of a level's files, for its header.
Path sample_file(const Path& folder) {
  return folder / (is_taken(folder / "ic_velcx") || !is_taken(folder / "ic_deltab") ? "ic_velcx" : "ic_deltab");
}

class GraficFiles : public InitialFiles {
 public:
  GraficFiles(const Path& directory, const ExpectedBox& box, parallel::Communicator ranks)
      : box_(box), ranks_(std::move(ranks)), directory_(level_folder(directory, box.geometry.level, ranks_)) {
    const Cosmology& cosmology = box.cosmology;
    if (cosmology.omega_baryon > 0) {
      require("ic_deltab");
      gas_velocities_ = has_any("ic_velb") ? "ic_velb" : "ic_velc";
      require_all(gas_velocities_);
    }
    if (cosmology.omega_baryon == cosmology.omega_matter) return;
    count_ = product(box.geometry.cells);
    require_all("ic_velc");
    has_displacements_ = has_any("ic_posc");
    if (has_displacements_) require_all("ic_posc");
    has_masses_ = exists(directory_ / "ic_massc", ranks_);
    if (has_masses_) require("ic_massc");
  }

  Index particle_count() const override { return count_; }

  void read_density(const mesh::Grid& grid, mesh::Field& density) const override {
    read_grid("ic_deltab", grid, density, [](double contrast) { return 1 + contrast; });
  }

  void read_velocity(const mesh::Grid& grid, Axis axis, mesh::Field& velocity) const override {
    read_grid(component(gas_velocities_, axis), grid, velocity, [](double v) { return v * constants::kilometre; });
  }

  std::vector<particles::Particle> read_particles(Range ids) const override {
    std::vector<particles::Particle> piece;
    for (Index id = ids.begin; id < ids.end; ++id) piece.push_back(box_.on_lattice(id));
    const auto apply = [&](const std::string& name, auto change) {
      std::vector<double> values(piece.size());
      ranks_.together([&] { GraficFile(directory_ / name).read(ids.begin, values); });
      for (std::size_t i = 0; i < piece.size(); ++i) change(piece[i], values[i]);
    };
    const Cosmology& cosmology = box_.cosmology;
    const double a = scale_factor(box_.redshift);
    const double growth_time = has_displacements_ ? 0 : 1 / (a * cosmology.hubble_rate(a) * cosmology.growth(a).rate);
    for (const Axis axis : all_axes) {
      const double cell = box_.geometry.spacing(axis);
      apply(component("ic_velc", axis), [&](particles::Particle& particle, double km_s) {
        particle.velocity[axis] = km_s * constants::kilometre;
        particle.position[axis] += particle.velocity[axis] * growth_time / cell;
      });
      if (!has_displacements_) continue;
      apply(component("ic_posc", axis), [&](particles::Particle& particle, double mpc_h) {
        particle.position[axis] += mpc_h * constants::megaparsec / cosmology.hubble / cell;
      });
    }
    const double dark_share = 1 - cosmology.baryon_fraction();
    if (has_masses_)
      apply("ic_massc", [&](particles::Particle& particle, double mass) { particle.mass = mass / dark_share; });
    return piece;
  }

 private:
  static std::string component(const std::string& stem, Axis axis) { return fmt::format("{}{}", stem, name(axis)); }

  bool has_any(const std::string& stem) const {
    return std::ranges::any_of(all_axes, [&](Axis axis) { return exists(directory_ / component(stem, axis), ranks_); });
  }

  void require(const std::string& name) const {
    ranks_.on_root([&] {
      const GraficFile file(directory_ / name);
      if (box_.geometry.level == 0) require_whole_box(directory_ / name, file);
      box_.require_cells(directory_ / name, file.cells());
      ExpectedBox::Claim claim = file.claim();
      claim.cell = std::ldexp(claim.cell.value(), box_.geometry.level);
      box_.require(directory_ / name, claim);
    });
  }

  void require_all(const std::string& stem) const {
    for (const Axis axis : all_axes) require(component(stem, axis));
  }

  template <class Convert>
  void read_grid(const std::string& name, const mesh::Grid& grid, mesh::Field& field, Convert convert) const {
    const mesh::Block& block = grid.block;
    const Index3& n = box_.geometry.cells;
    ranks_.together([&] {
      GraficFile file(directory_ / name);
      for (Index row = 0; row < block.row_count(); ++row) {
        const Index j = block.box[Y].begin + row % block.cells[Y];
        const Index k = block.box[Z].begin + row / block.cells[Y];
        const std::span values(&field[block.first_of_row(row)], block.cells[X]);
        file.read((k * n[Y] + j) * n[X] + block.box[X].begin, values);
        std::ranges::transform(values, values.begin(), convert);
      }
    });
  }

  ExpectedBox box_;
  parallel::Communicator ranks_;
  Path directory_;
  std::string gas_velocities_;
  bool has_displacements_ = false;
  bool has_masses_ = false;
  Index count_ = 0;
};

}  // namespace

std::unique_ptr<InitialFiles> open_grafic(const Path& directory, const ExpectedBox& box,
                                          const parallel::Communicator& ranks) {
  return std::make_unique<GraficFiles>(directory, box, ranks);
}

std::vector<Box> grafic_levels(const Path& directory, const mesh::Geometry& root, Index most,
                               const parallel::Communicator& ranks) {
  const std::vector<Index> numbers = level_numbers(directory, ranks);
  if (numbers.empty()) return {};
  std::vector<Box> levels;
  ranks.on_root([&] {
    const Path namelist = directory / "ramses.nml";
    const std::string listed = is_taken(namelist) ? read_file(namelist) : "";
    for (Index level = 1; level <= most; ++level) {
      const Index number = numbers.front() + level;
      if (number > numbers.back() && listed.find(level_name(number)) == std::string::npos) return;
      if (std::ranges::count(numbers, number) == 0)
        refuse_missing_level(
            directory / level_name(number), level,
            number < numbers.back() ? "there is a " + level_name(numbers.back()) : "ramses.nml lists it");
      const Path root_path = sample_file(directory / level_name(numbers.front()));
      const GraficFile root_file(root_path);
      require_whole_box(root_path, root_file);
      ExpectedBox{root}.require_cells(root_path, root_file.cells());
      const Path path = sample_file(directory / level_name(number));
      const GraficFile file(path);
      Box& box = levels.emplace_back();
      for (const Axis axis : all_axes) {
        const double first = file.offset()[axis] - std::ldexp(root_file.offset()[axis], static_cast<int>(level));
        if (!(first > -0.25 && first < static_cast<double>(root.cells[axis] << level) &&
              std::abs(first - std::round(first)) < 0.25))
          throw InputError("{} has an offset of {:.6g} of its cells along {}, which is no place in the box.",
                           path.string(), first, name(axis));
        box[axis] = {std::llround(first), std::llround(first) + file.cells()[axis]};
      }
    }
  });
  parallel::broadcast(ranks, levels, 0);
  return levels;
}

}  // namespace phanes::io

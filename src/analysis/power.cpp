#include "phanes/analysis/power.hpp"

#include "phanes/analysis/cells.hpp"
#include "phanes/analysis/periodic_box.hpp"
#include "phanes/analysis/table.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/fft/fourier.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/all_to_all.hpp"

namespace phanes::analysis {
namespace {

using mesh::Field;

// Particles are spread by the cubic spline, four cells wide. A narrower cloud beats against the lattice on which they
// start: cloud-in-cell is 5% off at a quarter of the Nyquist frequency.
constexpr Index cloud_width = 4;

class Cloud {
 public:
  // Only its part in some of the block's cells counts.
  Cloud(const mesh::Block& block, const Box& cells, const Vec3& place) : block_(block) {
    for (const Axis axis : all_axes) {
      const double cell = std::floor(place[axis] - 0.5);
      const double t = place[axis] - 0.5 - cell;
      const double s = 1 - t;
      parts_[axis] = {cube(s) / 6, (4 - 6 * t * t + 3 * cube(t)) / 6, (4 - 6 * s * s + 3 * cube(s)) / 6, cube(t) / 6};
      const Index first = static_cast<Index>(cell) - 1;
      first_[axis] = first - block.box[axis].begin;
      own_[axis] = {std::max<Index>(0, cells[axis].begin - first), std::min(cloud_width, cells[axis].end - first)};
    }
  }

  // Adds a mass to those cells, in whole quanta.
  void add(double mass, mesh::Array<Index>& quanta) const {
    for (Index k = own_[Z].begin; k < own_[Z].end; ++k) {
      for (Index j = own_[Y].begin; j < own_[Y].end; ++j) {
        const Index row = block_.index(first_[X], first_[Y] + j, first_[Z] + k);
        const double share = mass * parts_[Z][k] * parts_[Y][j];
        for (Index i = own_[X].begin; i < own_[X].end; ++i) quanta[row + i] += static_cast<Index>(share * parts_[X][i]);
      }
    }
  }

 private:
  const mesh::Block& block_;
  Triple<std::array<double, cloud_width>> parts_;
  Index3 first_;
  Box own_;
};

// Cuts a block along z into slabs with about as many particles in each, judged by a sample.
std::vector<Box> slabs_of(const Box& block, std::span<const double> heights, Index count) {
  std::vector<Index> sample{block[Z].begin};
  for (std::size_t i = 0; i < heights.size(); i += heights.size() / 4096 + 1)
    sample.push_back(std::clamp(static_cast<Index>(heights[i]), block[Z].begin, block[Z].end));
  std::ranges::sort(sample);
  std::vector<Box> slabs(count, block);
  for (Index s = 1; s < count; ++s) slabs[s - 1][Z].end = slabs[s][Z].begin = sample[std::ssize(sample) * s / count];
  return slabs;
}

// The particles' density, in no particular unit.
Field spread_particles(const mesh::Grid& grid, const particles::Particles& particles) {
  struct Ghost {
    Vec3 place;
    double mass;
  };
  // The quantum is as fine as still lets one cell hold all of the mass, or 2^24 of the heaviest particles.
  const parallel::Communicator& ranks = grid.communicator;
  const double heaviest = ranks.max(particles.size() > 0 ? std::ranges::max(particles.mass) : 0);
  const double per_mass = 0x1p62 / smaller(static_cast<double>(ranks.sum(particles.size())), 0x1p24) / heaviest;

  const PeriodicBox box(grid);
  const double reach = std::ranges::max(box.spacing()) * cloud_width / 2;
  const auto place_of = [&](Index i) { return box.rounded(particles.get(i).position); };
  const std::vector<Ghost> ghosts = parallel::all_to_all<Ghost>(ranks, particles.size(), [&](Index i, auto send) {
    box.for_each_other_image(place_of(i), reach, [&](const PeriodicBox::Image& image) {
      send(image.rank, {image.place, particles.mass[i]});
    });
  });

  // Each thread fills a slab of its own, so no two add to one cell.
  mesh::Array<Index> quanta(grid.block.size);
  const std::vector<Box> slabs = slabs_of(grid.block.box, particles.position[Z], omp_get_max_threads());
  parallel_for(std::ssize(slabs), [&](Index s) {
    const Range near = grown(slabs[s], {0, 0, cloud_width / 2 + 1})[Z];
    const auto spread = [&](const Vec3& place, double mass) {
      if (near.contains(static_cast<Index>(place[Z]))) Cloud(grid.block, slabs[s], place).add(mass * per_mass, quanta);
    };
    for (Index i = 0; i < particles.size(); ++i) spread(place_of(i), particles.mass[i]);
    for (const Ghost& ghost : ghosts) spread(ghost.place, ghost.mass);
  });
  Field density(grid.block);
  mesh::for_each_cell(grid.block, [&](Index n) { density[n] = static_cast<double>(quanta[n]); });
  return density;
}

// The modes of a box, in shells one fundamental wide that end below the Nyquist frequency.
class ModeShells {
 public:
  explicit ModeShells(const io::Source& source)
      : grid_(source.grid()), fourier_(grid_), unit_(source.header().code_length()) {
    const mesh::Geometry& geometry = grid_.geometry;
    const double longest = std::ranges::max(geometry.size);
    fundamental_ = 2 * constants::pi * unit_ / longest;
    for (const Axis axis : all_axes)
      count_ = std::min(count_, static_cast<Index>(longest / geometry.spacing(axis) / 2 - 0.499));
    modes_ = sum([](Index /*n*/, double /*k*/) { return 1.0; });
  }

  const std::vector<double>& modes() const { return modes_; }

  // The mean of value(place in memory, k) in each shell.
  template <class Value>
  std::vector<double> mean(Value value) const {
    std::vector<double> means = sum(value);
    for (Index shell = 0; shell < count_; ++shell) means[shell] /= modes_[shell];
    return means;
  }

  // Turns a density into the spectrum of its contrast.
  Field spectrum(Field density) {
    const double mean = volume_mean(grid_, [&](Index n) { return density[n]; });
    mesh::for_each_cell(grid_.block, [&](Index n) { density[n] = density[n] / mean - 1; });
    fourier_.analyse(density);
    return density;
  }

  void undo_cloud(Field& spectrum) const {
    Triple<std::vector<double>> windows;
    for (const Axis axis : all_axes) {
      const Index cells = grid_.geometry.cells[axis];
      for (Index mode = 0; mode < cells; ++mode) {
        const double phase =
            constants::pi * static_cast<double>(fft::wave_numbers(mode, cells)) / static_cast<double>(cells);
        windows[axis].push_back(mode == 0 ? 1 : std::pow(std::sin(phase) / phase, cloud_width));
      }
    }
    mesh::for_each_located_cell(grid_.block, [&](Index n, const Index3& cell) {
      spectrum[n] /= windows[X][cell[X]] * windows[Y][cell[Y]] * windows[Z][cell[Z]];
    });
  }

  template <class Amplitude>
  std::vector<double> power(Amplitude amplitude) const {
    const double volume = product(grid_.geometry.size) / cube(unit_);
    return mean([&](Index n, double /*k*/) { return volume * square(amplitude(n)); });
  }

 private:
  template <class Value>
  std::vector<double> sum(Value value) const {
    return sum_in_bins(grid_.communicator, count_, grid_.block.row_count(), [&](Index row, auto add) {
      for_each_cell_in_row(grid_, row, [&](Index n, const Index3& cell, double /*volume*/) {
        const Vec3 wave = fourier_.wave_vector(fourier_.wave_numbers(cell));
        const double k = unit_ * std::sqrt(square(wave[X]) + square(wave[Y]) + square(wave[Z]));
        if (const Index shell = std::llrint(k / fundamental_) - 1; shell >= 0 && shell < count_)
          add(shell, value(n, k));
      });
    });
  }

  const mesh::Grid& grid_;
  fft::Fourier fourier_;
  double unit_;
  double fundamental_ = 0;
  Index count_ = std::numeric_limits<Index>::max();
  std::vector<double> modes_;
};

}  // namespace

void write_power(const io::Source& source, const LinearPower& linear, const io::Output& output) {
  const Cosmology& cosmology = source.header().cosmology.value();
  ModeShells shells(source);
  const Field gas = source.has("density") ? shells.spectrum(source.field("density")) : Field();
  Field dark;
  if (source.has_particles()) {
    dark = shells.spectrum(spread_particles(source.grid(), source.dark_matter()));
    shells.undo_cloud(dark);
  }

  // The power of a mixture with this share of gas is unknown if it needs what the source lacks.
  const std::vector<double> unknown(shells.modes().size(), not_a_number);
  const auto power = [&](double share) {
    if ((share > 0 && gas.empty()) || (share < 1 && dark.empty())) return unknown;
    return shells.power(
        [&](Index n) { return (share > 0 ? share * gas[n] : 0) + (share < 1 ? (1 - share) * dark[n] : 0); });
  };
  const double growth = cosmology.growth(source.header().a()).factor;
  Table table;
  table.add("k", shells.mean([](Index /*n*/, double k) { return k; }));
  table.add("gas", power(1));
  table.add("dark_matter", power(0));
  const double matter = cosmology.matter_density() * product(source.grid().geometry.size);
  table.add("total", power(cosmology.baryon_fraction() - source.header().converted_mass / matter));
  table.add("linear",
            linear ? shells.mean([&](Index /*n*/, double k) { return square(growth) * linear(k); }) : unknown);
  table.add("modes", unknown.size(), [&](std::size_t shell) -> Index { return std::llround(shells.modes()[shell]); });
  source.grid().communicator.on_root([&] { table.write(output); });
}

}  // namespace phanes::analysis

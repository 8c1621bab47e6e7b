#include "phanes/analysis/sight_lines.hpp"

#include "phanes/analysis/cells.hpp"
#include "phanes/chemistry/species.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/parallel/all_to_all.hpp"

namespace phanes::analysis {
namespace {

struct Transition {
  int species;
  double mass;      // g
  double strength;  // pi e^2 f lambda / (m_e c), cm^3/s
};

// Both lines have f = 0.4164. Their wavelengths are 1215.67 and 303.78 A.
Transition transition_of(Line line) {
  constexpr double of_hydrogen = 1.34347e-7;
  if (line == Line::HI) return {chemistry::HI, constants::hydrogen_mass, of_hydrogen};
  return {chemistry::HeII, 4 * constants::hydrogen_mass, of_hydrogen * 303.78 / 1215.67};
}

constexpr double widths_to_follow = 5;  // beyond which lies 1e-12 of a line

// Cells travel to the ranks of their sight lines a share at a time, to spare memory.
constexpr Index rounds = 8;

// The gas of one cell, with velocities in pixels.
struct Absorber {
  int line;      // among its new rank's
  int cell;      // along that
  double depth;  // Gunn and Peterson's, were all gas like it
  double velocity;
  double doppler_width;
};

// The cell fills one pixel's width of Hubble flow evenly, and each part of it has a Gaussian profile.
void absorb(const Absorber& gas, std::span<double> line) {
  const Index pixels = std::ssize(line);
  if (gas.doppler_width > 2 * static_cast<double>(pixels)) {  // its periodic images add up to a constant
    for (double& depth : line) depth += gas.depth / static_cast<double>(pixels);
    return;
  }
  const double centre = gas.cell + std::fmod(gas.velocity, static_cast<double>(pixels));
  const double reach = widths_to_follow * gas.doppler_width + 0.5;
  const auto first = static_cast<Index>(std::floor(centre - reach));
  const auto last = static_cast<Index>(std::ceil(centre + reach));
  const double sharpness = 1 / larger(gas.doppler_width, 1e-9);
  double below = -1;
  for (Index i = first, pixel = modulo(first, pixels); i <= last; ++i, pixel = pixel + 1 == pixels ? 0 : pixel + 1) {
    const double above = std::erf((static_cast<double>(i) + 0.5 - centre) * sharpness);
    line[pixel] += gas.depth / 2 * (above - below);
    below = above;
  }
}

class Gas {
 public:
  Gas(const io::Source& source, Axis axis, Line line, double pixel_width) : depth_(source.field(absorber_field(line))) {
    const Transition transition = transition_of(line);
    const mesh::Grid& grid = source.grid();
    const double per_density =
        transition.strength / (transition.mass * source.header().cosmology->hubble_rate(source.header().a()));
    velocity_ = source.field("density");
    mesh::for_each_cell(grid.block, [&](Index n) { depth_[n] *= velocity_[n] * per_density; });
    velocity_ = source.field(io::velocity_field(axis));
    width_ = source.field("temperature");
    const auto convert = [&](Index n, const Index3& cell, double /*volume*/) {
      velocity_[n] /= pixel_width;
      // The narrow lines of cold, neutral gas would leave clear gaps wherever cells move apart.
      const double least_width = width_[n] < 1000 && depth_[n] > 100 ? 0.5 : 0;
      width_[n] = std::sqrt(2 * constants::boltzmann * width_[n] / transition.mass) / pixel_width;
      if (width_[n] < least_width) width_[n] = least_width;
      if (!std::isfinite(depth_[n] + velocity_[n] + width_[n]) || depth_[n] < 0)
        throw InputError("{}: the gas in cell ({}, {}, {}) has a value that is negative or no number.", source.name(),
                         cell[X], cell[Y], cell[Z]);
    };
    grid.communicator.together(
        [&] { parallel_for(grid.block.row_count(), [&](Index row) { for_each_cell_in_row(grid, row, convert); }); });
  }

  Absorber absorber(Index n, Index line, Index cell) const {
    return {static_cast<int>(line), static_cast<int>(cell), depth_[n], velocity_[n], width_[n]};
  }

 private:
  mesh::Field depth_, velocity_, width_;
};

}  // namespace

std::string absorber_field(Line line) { return io::fraction_field(transition_of(line).species); }

SightLines::SightLines(const io::Source& source, const SpectraOptions& options, Index grain)
    : pixels(source.grid().geometry.cells[options.axis]),
      pixel_width(source.header().a() * source.header().cosmology->hubble_rate(source.header().a()) *
                  source.grid().geometry.spacing(options.axis)) {
  const mesh::Grid& grid = source.grid();
  const parallel::Communicator& ranks = grid.communicator;
  const Axis slow = across(options.axis)[0];
  const Axis fast = across(options.axis)[1];
  const auto pieces = [](Index length, Index piece) { return (length - 1) / piece + 1; };
  const Index per_row = pieces(grid.geometry.cells[fast], options.stride);
  count = pieces(grid.geometry.cells[slow], options.stride) * per_row;
  const Index per_rank = grain * pieces(pieces(count, grain), ranks.size());
  own = {std::min(ranks.rank() * per_rank, count), std::min((ranks.rank() + 1) * per_rank, count)};
  depths = mesh::Array<double>(own.size() * pixels);
  depths.touch_pages();

  const Gas gas(source, options.axis, options.line, pixel_width);
  const Box& box = grid.block.box;
  const Index3& stride = grid.block.stride;
  const int threads = omp_get_max_threads();
  for (Index round = 0; round < rounds; ++round) {
    const auto send_column = [&](Index column, auto send) {
      const Index u = box[slow].begin + column / box[fast].size();
      const Index v = box[fast].begin + column % box[fast].size();
      const Index line = u / options.stride * per_row + v / options.stride;
      if (u % options.stride != 0 || v % options.stride != 0 || line % rounds != round) return;
      const auto rank = static_cast<int>(line / per_rank);
      const Index own_line = line % per_rank;
      Index n = grid.block.index(0, 0, 0) + (u - box[slow].begin) * stride[slow] + (v - box[fast].begin) * stride[fast];
      for (Index i = box[options.axis].begin; i < box[options.axis].end; ++i, n += stride[options.axis])
        send(rank, gas.absorber(n, own_line, i));
    };
    const std::vector<Absorber> absorbers =
        parallel::all_to_all<Absorber>(ranks, box[slow].size() * box[fast].size(), send_column);
    // Ranks rise along every axis, so the cells of a line arrive in order, however it is cut. One thread adds them all.
    parallel_for(threads, [&](Index thread) {
      for (const Absorber& absorber : absorbers)
        if (absorber.line / rounds % threads == thread)
          absorb(absorber, std::span(&depths[absorber.line * pixels], pixels));
    });
  }
}

}  // namespace phanes::analysis

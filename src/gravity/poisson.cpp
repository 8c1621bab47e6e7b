#include "phanes/gravity/poisson.hpp"

#include <numeric>
#include <utility>

#include "phanes/core/constants.hpp"
#include "phanes/gravity/sharpening.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/mesh/vector_loop.hpp"

namespace phanes::gravity {
namespace {

using fft::Batch;
constexpr Index width = Batch::width;

// Converts to double as a cast does, for which no vector instruction exists before AVX-512.
double as_double(std::uint64_t whole) {
  const auto half = [](std::uint64_t bits, double unit) {
    return std::bit_cast<double>(bits | std::bit_cast<std::uint64_t>(0x1p52 * unit)) - 0x1p52 * unit;
  };
  return half(whole >> 32U, 0x1p32) + half(whole & 0xFFFFFFFFU, 1);
}

// Beyond an open side the potential changes sign, and beyond a wall it is the same.
double boundary_conductance(const mesh::Geometry& geometry, mesh::Side side) {
  if (geometry.boundaries[X][side] == mesh::Boundary::reflecting) return 0;
  return 2 / geometry.width(X, side == mesh::lower ? 0 : geometry.cells[X] - 1);
}

// Calls body(axis, cell of the block, its place in memory, that of the ghost cell beyond it) along the nested sides.
template <class Body>
void for_each_interface_cell(const mesh::Level& level, Body body) {
  const mesh::Block& block = level.block();
  for (const Axis axis : all_axes) {
    for (const mesh::Side side : mesh::both_sides) {
      if (!mesh::is_interface(level.grid, axis, side)) continue;
      Box layer = whole(block.cells);
      layer[axis] = side == mesh::lower ? Range{0, 1} : Range{block.cells[axis] - 1, block.cells[axis]};
      const Index outward = side == mesh::lower ? -block.stride[axis] : block.stride[axis];
      for_each_in(layer, [&](const Index3& cell) {
        const Index n = block.index(cell[X], cell[Y], cell[Z]);
        body(axis, cell, n, n + outward);
      });
    }
  }
}

}  // namespace

Poisson::Poisson(const mesh::Grid& grid)
    : geometry_(grid.geometry),
      ranks_(grid.communicator),
      exchange_(grid),
      pencils_(grid),
      lines_(fft::line_transforms(geometry_)),
      coupling_(4 * constants::pi * constants::gravitation) {
  for (const Axis axis : all_axes) {
    if (geometry_.is_stretched(axis)) continue;
    coupling_ /= lines_[axis].gain();
    for (Index mode = 0; mode < geometry_.cells[axis]; ++mode)
      eigenvalues_[axis].push_back(
          square(2 * std::sin(lines_[axis].phase_per_cell(mode) / 2) / geometry_.spacing(axis)));
    eigenvalues_[axis].resize(geometry_.cells[axis] + width, 1);  // for the unused lines of a batch
  }
  empty_row_.resize(grid.block.row_length());
  images_.resize(grid.block.cells[Z]);
  highest_.resize(grid.block.cells[Z]);
  if (!geometry_.is_stretched()) {
    prepare_cyclic_solver(grid);
    return;
  }
  for (Index i = 0; i < geometry_.cells[X]; ++i) {
    widths_.push_back(geometry_.width(X, i));
    conductances_.push_back(i == 0 ? boundary_conductance(geometry_, mesh::lower) : 1 / geometry_.gap(X, i));
  }
  conductances_.push_back(boundary_conductance(geometry_, mesh::upper));
}

// With very flat cells many lines have too little screening. Then a transform along z solves them all.
void Poisson::prepare_cyclic_solver(const mesh::Grid& grid) {
  if (!geometry_.is_periodic(Z) || geometry_.is_flat(Z) || (geometry_.is_flat(X) && geometry_.is_flat(Y))) return;
  const double area = square(geometry_.spacing(Z));
  const auto screening = [&](Index i, Index j) { return (eigenvalues_[X][i] + eigenvalues_[Y][j]) * area; };
  for (Index i = 0; i < geometry_.cells[X]; ++i) {
    for (Index j = 0; j < geometry_.cells[Y] && eigenvalues_[X][i] * area < CyclicTridiagonal::least_screening; ++j) {
      if (screening(i, j) >= CyclicTridiagonal::least_screening) continue;
      if (unscreened_) return;
      unscreened_ = Index3{i, j, 0};
    }
  }
  cyclic_solver_.emplace(grid, pencils_, screening, -coupling_ * lines_[Z].gain() * area);
}

double Poisson::solve(mesh::Level& level, double background) {
  note_interfaces(level);
  if (!level.sharpened.empty()) gather_particles_for_sharpening(level);
  if (smooths) smooth(level.block(), level.sharpened, level.sharpened, half_smoothed_);
  const auto set_source = [&](Index k) {
    highest_[k] = gather_mass(level, k, background);
    for (const auto& [place, image] : images_[k]) level.potential[place] += image;
  };
  fft::Pencils::Operations forward;
  fft::Pencils::Operations backward;
  for (const Axis axis : all_axes) {
    if (geometry_.is_stretched(axis) || geometry_.is_flat(axis)) continue;
    forward[axis] = [this](const Batch& batch) { lines_[batch.axis].forward(batch); };
    backward[axis] = [this](const Batch& batch) { lines_[batch.axis].backward(batch); };
  }
  if (geometry_.is_stretched()) {
    pencils_.round_trip(level.potential, forward, {[this](const Batch& batch) { solve_tridiagonal(batch); }},
                        set_source);
    if (backward[Y] || backward[Z]) pencils_.round_trip(level.potential, backward, {});
  } else if (cyclic_solver_) {
    pencils_.round_trip_in_planes(
        level.potential, forward, [this] { solve_cyclic(); }, backward, set_source);
  } else {
    forward[Z] = [this](const Batch& batch) { solve_by_transform(batch); };
    backward[Z] = nullptr;
    pencils_.round_trip(level.potential, forward, backward, set_source);
  }
  exchange_.fill(std::array{&level.potential});
  if (smooths) {
    smooth(level.block(), level.potential, level.sharpened, half_smoothed_);
    exchange_.fill(std::array{&level.sharpened});
  } else if (!level.sharpened.empty()) {
    sharpen_potential(level);
  }
  return std::accumulate(highest_.begin(), highest_.end(), 0.0, larger);
}

// The transforms take the potential to vanish on a nested side. What it really is moves to the right-hand side.
void Poisson::note_interfaces(const mesh::Level& level) {
  for (auto& of_plane : images_) of_plane.clear();
  for_each_interface_cell(level, [&](Axis axis, const Index3& cell, Index n, Index outside) {
    const double scale = -1 / (4 * constants::pi * constants::gravitation * square(geometry_.spacing(axis)));
    images_[cell[Z]].emplace_back(n, scale * (level.potential[n] + level.potential[outside]));
  });
}

// Sets a row's density to that of the particles plus `other`, and empties its deposit.
[[gnu::flatten]] void Poisson::gather_particles(mesh::Level& level, Index first, const double* other,
                                                double* density) const {
  const double* inverse_volume = &level.grid.metric.inverse_cloud_volume[level.block().indent];
  const double per_quantum = level.deposit.quantum / geometry_.cell_volume();
  Index* quanta = &level.deposit.quanta[first];
  mesh::for_each_in_row(level.block().cells[X], [=](Index i) {
    density[i] = other[i] + as_double(std::exchange(quanta[i], 0)) * per_quantum * inverse_volume[i];
  });
}

// The filter needs ghost cells, so the density waits in the place of the sharpened potential. Beyond a nested side it
// is taken to be as within, so that the filter keeps the mass.
void Poisson::gather_particles_for_sharpening(mesh::Level& level) {
  const mesh::Block& block = level.block();
#pragma omp parallel for
  for (Index row = 0; row < block.row_count(); ++row)
    gather_particles(level, block.first_of_row(row), empty_row_.data(), &level.sharpened[block.first_of_row(row)]);
  const Index reach = smooths ? 2 : 1;
  exchange_.fill(std::array{mesh::GhostLayers{&level.sharpened, {reach, reach, reach}}});
  for_each_interface_cell(
      level, [&](Axis, const Index3&, Index n, Index outside) { level.sharpened[outside] = level.sharpened[n]; });
}

// Puts a plane's density, less the background, in the potential's place. Returns the highest density.
[[gnu::flatten]] double Poisson::gather_mass(mesh::Level& level, Index k, double background) const {
  const mesh::Block& block = level.block();
  const Index count = block.cells[X];
  const Index3 next = block.next();
  mesh::Extremes densities;
  for (Index j = 0; j < block.cells[Y]; ++j) {
    const Index first = block.index(0, j, k);
    double* total = &level.potential[first];
    const double* gas = level.contents.has_gas() ? &level.gas.density[first] : empty_row_.data();
    if (smooths) {
      mesh::for_each_in_row(count, [=, dark = &level.sharpened[first]](Index i) { total[i] = gas[i] + dark[i]; });
    } else if (!level.sharpened.empty()) {
      mesh::for_vectors_of(count, [=, dark = &level.sharpened[first]](Index i, auto lanes) {
        lanes.store(lanes.load(gas + i) + sharpened(dark + i, next), total + i);
      });
    } else if (level.contents.particles) {
      gather_particles(level, first, gas, total);
    } else {
      const double* dark = level.dark_density.empty() ? empty_row_.data() : &level.dark_density[first];
      mesh::for_each_in_row(count, [=](Index i) { total[i] = gas[i] + dark[i]; });
    }
    if (level.contents.particles && !level.dark_density.empty())
      mesh::for_each_in_row(count, [=, dark = &level.dark_density[first]](Index i) { dark[i] = total[i] - gas[i]; });
    mesh::for_vectors_of(count, [&](Index i, auto lanes) { densities.include(lanes.load(total + i)); });
    if (background != 0) mesh::for_each_in_row(count, [=](Index i) { total[i] -= background; });
  }
  return densities.most.greatest();
}

Poisson::PerLine Poisson::transverse_eigenvalues(const Batch& batch) const {
  const auto [lane_axis, outer_axis] = across(batch.axis);
  PerLine sums;
  for (Index l = 0; l < width; ++l)
    sums[l] = eigenvalues_[lane_axis][batch.first[lane_axis] + l] + eigenvalues_[outer_axis][batch.first[outer_axis]];
  return sums;
}

// All ranks get the unscreened line, as bits so that a sum cannot change it.
void Poisson::solve_cyclic() {
  const fft::Pencils::View& planes = pencils_.planes();
  if (!unscreened_) return cyclic_solver_.value().solve(planes);
  const Index3 foot = *unscreened_;
  const Range own = planes.box[X].contains(foot[X]) ? planes.box[Z] : Range{};
  const auto value = [&](Index k) -> double& { return *planes.at({foot[X], foot[Y], k}); };
  const Index length = geometry_.cells[Z];
  std::vector<Index> bits(length);
  for (Index k = own.begin; k < own.end; ++k) bits[k] = std::bit_cast<Index>(value(k));
  cyclic_solver_.value().solve(planes);
  ranks_.sum(bits);
  mesh::Array<double> values(2 * length * width);
  for (Index k = 0; k < length; ++k) values[k * width] = std::bit_cast<double>(bits[k]);
  solve_by_transform({Z, foot, values.data(), &values[length * width]});
  for (Index k = own.begin; k < own.end; ++k) value(k) = values[k * width];
}

void Poisson::solve_by_transform(const Batch& batch) const {
  if (!geometry_.is_flat(Z)) lines_[Z].forward(batch);
  const auto transverse = transverse_eigenvalues(batch);
  const double coupling = coupling_;
  for (Index mode = 0; mode < geometry_.cells[Z]; ++mode) {
    const double own = eigenvalues_[Z][mode];
    double* values = batch.values + mode * width;
    mesh::for_each_in_row(width, [&](Index l) {
      const double eigenvalue = transverse[l] + own;
      values[l] *= eigenvalue > 0 ? -coupling / eigenvalue : 0;
    });
  }
  if (!geometry_.is_flat(Z)) lines_[Z].backward(batch);
}

// Thomas's algorithm, arranged to subtract nothing: `leak` is the conductance from a cell to zero potential by way of
// those below it. Otherwise cells a million times thinner than a wave is long would lose it in rounding.
void Poisson::solve_tridiagonal(const Batch& batch) const {
  const auto transverse = transverse_eigenvalues(batch);
  const Index n = geometry_.cells[X];
  const Index lanes = std::min(width, geometry_.cells[Y] - batch.first[Y]);
  for (Index l = 0; l < lanes; ++l) {
    if (transverse[l] == 0 && conductances_.front() == 0 && conductances_.back() == 0) {
      integrate_twice(batch, l);
      continue;
    }
    double* phi = batch.values + l;
    double* passed_on = batch.spare + l;
    double leak = conductances_[0];
    double carried = 0;
    for (Index i = 0; i < n; ++i) {
      leak += transverse[l] * widths_[i];
      const double inverse_diagonal = 1 / (leak + conductances_[i + 1]);
      phi[i * width] = (carried - coupling_ * phi[i * width] * widths_[i]) * inverse_diagonal;
      passed_on[i * width] = conductances_[i + 1] * inverse_diagonal;
      carried = conductances_[i + 1] * phi[i * width];
      leak *= passed_on[i * width];
    }
    for (Index i = n - 2; i >= 0; --i) phi[i * width] += passed_on[i * width] * phi[(i + 1) * width];
  }
}

// Solves for the mode that is uniform along y and z, between two walls. Its potential is zero in the finest cell.
void Poisson::integrate_twice(const Batch& batch, Index lane) const {
  const Index n = geometry_.cells[X];
  double* values = batch.values + lane;
  double mean = 0;
  for (Index i = 0; i < n; ++i) mean += values[i * width] * widths_[i];
  mean /= geometry_.size[X];
  double slope = 0;
  double phi = 0;
  for (Index i = 0; i < n; ++i) {
    slope += coupling_ * (values[i * width] - mean) * widths_[i];
    values[i * width] = phi;
    phi += slope * (widths_[i] + widths_[std::min(i + 1, n - 1)]) / 2;
  }
}

bool is_closed(const mesh::Geometry& geometry) {
  return std::ranges::all_of(all_axes, [&](Axis axis) {
    return geometry.is_flat(axis) || geometry.is_periodic(axis) ||
           std::ranges::count(geometry.boundaries[axis], mesh::Boundary::reflecting) == 2;
  });
}

}  // namespace phanes::gravity

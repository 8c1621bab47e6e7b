#include "phanes/ics/perturbations.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::ics {
namespace {

using mesh::Field;
using Sampling = fft::Fourier::Sampling;

Sampling derivative(Axis axis, Vec3 offset = {0.5, 0.5, 0.5}) {
  Sampling sampling{.offset = offset};
  sampling.derivatives[axis] = 1;
  return sampling;
}

// Whether a grid with cells of twice the width has this mode.
bool is_in_parent(const Index3& wave_numbers, const Index3& cells) {
  return std::ranges::all_of(all_axes, [&](Axis axis) { return 4 * std::abs(wave_numbers[axis]) < cells[axis]; });
}

}  // namespace

Vec3 offset_of(Quantity quantity, Axis component) {
  if (quantity >= Quantity::displacement) return {};
  Vec3 offset{0.5, 0.5, 0.5};
  if (quantity == Quantity::gas_velocity) offset[component] = 0;
  return offset;
}

Perturbations::Perturbations(const GeneratorSetup& setup, const Context& context, const mesh::Grid& grid, bool local)
    : setup_(setup),
      context_(context),
      grid_(grid),
      local_(local),
      fourier_(grid),
      first_(block_),
      second_(block_),
      work_(block_) {}

template <class Body>
void Perturbations::for_each_mode(Body body) const {
  mesh::for_each_located_cell(block_,
                              [&](Index n, const Index3& cell) { body(n, k_squared(fourier_.wave_numbers(cell))); });
}

void Perturbations::make_gas(Field& density, Field& spare, const Sink& sink, std::vector<std::string>& notes) {
  take_up(gas_density);
  Field contrast(block_);
  for_each_mode([&](Index n, double k2) { contrast[n] = k2 * first_[n]; });
  fourier_.synthesize(contrast, {}, density);
  Field displacement_squared(block_);
  if (is_second_order()) {
    // The Jacobian of the map to second order, less the change from evaluating at x rather than at q.
    for_each_mode([&](Index n, double k2) { work_[n] = k2 * second_[n] * (1 / growth_.second_ratio - 1); });
    fourier_.synthesize(work_, {}, work_);
    mesh::for_each_cell(block_, [&](Index n) { density[n] += square(density[n]) - work_[n]; });
    Field& slope = spare;
    for (const Axis axis : all_axes) {
      fourier_.synthesize(first_, derivative(axis), work_);
      fourier_.synthesize(contrast, derivative(axis), slope);
      mesh::for_each_cell(block_, [&](Index n) {
        density[n] -= work_[n] * slope[n];
        displacement_squared[n] += square(work_[n]);
      });
    }
    fourier_.analyse(displacement_squared);
  }
  contrast_to_density(density, notes);
  sink(Quantity::density, X, density);
  if (modes_) {
    set_temperature(work_);
    sink(Quantity::temperature, X, work_);
    draw(gas_flow, first_);
  }
  mesh::for_each_cell(
      block_, [&](Index n) { work_[n] = velocity_potential(first_[n] - displacement_squared[n] / 2, second_[n]); });
  const double streaming = setup_.two_fluids && !local_ ? setup_.two_fluids->streaming_at(context_.redshift) : 0;
  for (const Axis axis : {Z, Y, X}) {
    fourier_.synthesize(work_, derivative(axis, offset_of(Quantity::gas_velocity, axis)), spare);
    if (axis == X) mesh::for_each_cell(block_, [&](Index n) { spare[n] += streaming * context_.a(); });
    sink(Quantity::gas_velocity, axis, spare);
  }
  has_made_gas_ = true;
}

void Perturbations::make_particles(const Sink& sink) {
  if (modes_ || !has_made_gas_) take_up(dark_density);
  for (const Axis axis : all_axes) {
    mesh::for_each_cell(block_, [&](Index n) { work_[n] = (first_[n] + second_[n]) / grid_.geometry.spacing(axis); });
    fourier_.synthesize(work_, derivative(axis, {}), work_);
    sink(Quantity::displacement, axis, work_);
  }
  if (modes_) draw(dark_flow, first_);
  for (const Axis axis : all_axes) {
    mesh::for_each_cell(block_, [&](Index n) { work_[n] = velocity_potential(first_[n], second_[n]); });
    fourier_.synthesize(work_, derivative(axis, {}), work_);
    sink(Quantity::dark_velocity, axis, work_);
  }
}

double Perturbations::k_squared(const Index3& wave_numbers) const {
  const Vec3 k = fourier_.wave_vector(wave_numbers);
  return square(k[X]) + square(k[Y]) + square(k[Z]);
}

double Perturbations::velocity_potential(double first, double second) const {
  return pace_ * (growth_.rate * first + growth_.second_rate * second);
}

// The potential whose Laplacian is minus this part of the linear modes.
void Perturbations::draw(ModePart part, Field& potential) const {
  const double mpc_h = constants::megaparsec / cosmology_.hubble;
  const double volume = product(grid_.geometry.size) / cube(mpc_h);
  mesh::for_each_located_cell(block_, [&](Index n, const Index3& cell) {
    const Index3 wave_numbers = fourier_.wave_numbers(cell);
    const double k2 = k_squared(wave_numbers);
    if (k2 == 0 || (local_ && is_in_parent(wave_numbers, grid_.geometry.cells))) return;
    const double k = std::sqrt(k2) * mpc_h;
    const double rms = growth_.factor * std::sqrt(setup_.spectrum(k) / volume);
    const std::complex<double> response =
        modes_ ? (*modes_)(k, fourier_.wave_vector(wave_numbers)[X] * mpc_h)[part] : 1;
    const auto amplitude = [&](const Index3& mirrored) {
      return response * setup_.realization.noise(mirrored, local_ ? grid_.geometry.level : 0);
    };
    potential[n] = rms * fft::Fourier::coefficient(wave_numbers, amplitude) / k2;
  });
}

// Each of two fluids takes its second order from its own first, which pressure has smoothed in the gas.
void Perturbations::take_up(ModePart density) {
  draw(density, first_);
  if (is_second_order()) find_second_order();
}

void Perturbations::set_temperature(Field& over_mean) {
  draw(gas_temperature, work_);
  for_each_mode([&](Index n, double k2) { work_[n] *= k2; });
  fourier_.synthesize(work_, {}, work_);
  mesh::for_each_cell(block_, [&](Index n) { over_mean[n] = std::exp(work_[n]); });
}

// The source of the 2LPT potential is the sum over pairs of axes of first_ii first_jj - first_ij^2.
void Perturbations::find_second_order() {
  Field trace(block_);
  mesh::for_each_cell(block_, [&](Index n) { second_[n] = 0; });
  for (const Axis i : all_axes) {
    for (const Axis j : all_axes) {
      if (j < i) continue;
      Sampling sampling = derivative(i);
      ++sampling.derivatives[j];
      fourier_.synthesize(first_, sampling, work_);
      mesh::for_each_cell(block_, [&](Index n) {
        second_[n] += i == j ? trace[n] * work_[n] : -square(work_[n]);
        trace[n] += i == j ? work_[n] : 0;
      });
    }
  }
  fourier_.analyse(second_);
  for_each_mode([&](Index n, double k2) { second_[n] = k2 > 0 ? growth_.second_ratio * second_[n] / k2 : 0; });
}

void Perturbations::contrast_to_density(Field& density, std::vector<std::string>& notes) {
  Index raised = 0;
#pragma omp parallel for reduction(+ : raised)
  for (Index row = 0; row < block_.row_count(); ++row) {
    double* values = &density[block_.first_of_row(row)];
    for (Index i = 0; i < block_.cells[X]; ++i) {
      raised += 1 + values[i] < least_density ? 1 : 0;
      values[i] = larger(1 + values[i], least_density);
    }
  }
  const parallel::Communicator& ranks = grid_.communicator;
  const double scale = cosmology_.gas_density() / mesh::mean_over_cells(grid_, density);
  mesh::for_each_cell(block_, [&](Index n) { density[n] *= scale; });
  if (const Index total = ranks.sum(raised); total > 0)
    notes.push_back(
        fmt::format("{} cells began under {} of the mean density. They were raised to that, and the mean was "
                    "restored. An earlier start avoids this.",
                    total, least_density));
}

}  // namespace phanes::ics

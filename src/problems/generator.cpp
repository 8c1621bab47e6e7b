#include "phanes/problems/generator.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/core/random.hpp"
#include "phanes/mesh/exact_sum.hpp"
#include "phanes/mesh/fourier.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/particles/migration.hpp"

namespace phanes::problems {
namespace {

using mesh::Field;
using Sampling = mesh::Fourier::Sampling;

constexpr double least_density = 0.1;  // of the mean

Sampling derivative(Axis axis, Vec3 offset = {0.5, 0.5, 0.5}) {
  Sampling sampling{.offset = offset};
  sampling.derivatives[axis] = 1;
  return sampling;
}

// A fluid moves from q to q + grad(first) + grad(second). The potentials are kept as spectra.
class Perturbations {
 public:
  Perturbations(const Generator& generator, const Context& context, const Loading& target)
      : generator_(generator),
        context_(context),
        cosmology_(context.cosmology.value()),
        growth_(cosmology_.growth(context.a())),
        target_(target),
        block_(target.level.block()),
        fourier_(target.level.grid),
        first_(block_),
        second_(block_),
        work_(block_) {
    if (generator.two_fluids) waves_.emplace(*generator.two_fluids, context.redshift, highest_k(context));
  }

  void set_gas() {
    take_up(gas_density);
    mesh::Gas& gas = target_.level.gas;
    Field contrast(block_);
    for_each_mode([&](Index n, double k2) { contrast[n] = k2 * first_[n]; });
    fourier_.synthesize(contrast, {}, gas.density);
    Field displacement_squared(block_);
    if (generator_.order == 2) {
      // The Jacobian of the map to second order, less the change from evaluating at x rather than at q.
      for_each_mode([&](Index n, double k2) { work_[n] = k2 * second_[n] * (1 / growth_.second_ratio - 1); });
      fourier_.synthesize(work_, {}, work_);
      mesh::for_each_cell(block_, [&](Index n) { gas.density[n] += square(gas.density[n]) - work_[n]; });
      Field& slope = gas.velocity[X];  // not yet in use
      for (const Axis axis : all_axes) {
        fourier_.synthesize(first_, derivative(axis), work_);
        fourier_.synthesize(contrast, derivative(axis), slope);
        mesh::for_each_cell(block_, [&](Index n) {
          gas.density[n] -= work_[n] * slope[n];
          displacement_squared[n] += square(work_[n]);
        });
      }
      fourier_.analyse(displacement_squared);
    }
    contrast_to_density(gas.density);
    if (waves_) {
      set_temperature(gas.energy);
      draw(gas_flow, first_);
    }
    mesh::for_each_cell(
        block_, [&](Index n) { work_[n] = velocity_potential(first_[n] - displacement_squared[n] / 2, second_[n]); });
    for (const Axis axis : all_axes) {
      Vec3 face{0.5, 0.5, 0.5};
      face[axis] = 0;
      fourier_.synthesize(work_, derivative(axis, face), gas.velocity[axis]);
    }
    const double streaming = generator_.two_fluids ? generator_.two_fluids->streaming_at(context_.redshift) : 0;
    mesh::for_each_cell(block_, [&](Index n) { gas.velocity[X][n] += streaming * context_.a(); });
  }

  void set_particles() {
    if (waves_ || !target_.level.contents.gas) take_up(dark_density);
    const mesh::Geometry& geometry = context_.geometry;
    particles::Particles& dark = target_.dark_matter;
    dark.expect(product(block_.cells));
    dark.resize(product(block_.cells));
    const auto for_each_particle = [&](auto body) {
      mesh::for_each_located_cell(block_, [&](Index n, const Index3& cell) {
        const auto own = [&](Axis axis) { return cell[axis] - block_.box[axis].begin; };
        body(own(X) + block_.cells[X] * (own(Y) + block_.cells[Y] * own(Z)), n, cell);
      });
    };
    const double mass =
        (cosmology_.omega_matter - cosmology_.omega_baryon) * cosmology_.critical_density() * geometry.cell_volume();
    for_each_particle([&](Index p, Index /*n*/, const Index3& cell) {
      dark.mass[p] = mass;
      dark.id[p] = cell[X] + geometry.cells[X] * (cell[Y] + geometry.cells[Y] * cell[Z]);
    });
    for (const Axis axis : all_axes) {
      mesh::for_each_cell(block_, [&](Index n) { work_[n] = (first_[n] + second_[n]) / geometry.spacing(axis); });
      fourier_.synthesize(work_, derivative(axis, {}), work_);
      for_each_particle([&](Index p, Index n, const Index3& cell) {
        dark.position[axis][p] = static_cast<double>(cell[axis]) + work_[n];
      });
    }
    if (waves_) draw(dark_flow, first_);
    for (const Axis axis : all_axes) {
      mesh::for_each_cell(block_, [&](Index n) { work_[n] = velocity_potential(first_[n], second_[n]); });
      fourier_.synthesize(work_, derivative(axis, {}), work_);
      for_each_particle([&](Index p, Index n, const Index3& /*cell*/) { dark.velocity[axis][p] = work_[n]; });
    }
    particles::settle(target_.level.grid, dark);
  }

 private:
  // Calls body(n, k^2).
  template <class Body>
  void for_each_mode(Body body) const {
    mesh::for_each_located_cell(block_, [&](Index n, const Index3& cell) { body(n, k_squared(fourier_.waves(cell))); });
  }

  double k_squared(const Index3& waves) const {
    const Vec3 k = fourier_.wave_vector(waves);
    return square(k[X]) + square(k[Y]) + square(k[Z]);
  }

  double velocity_potential(double first, double second) const {
    return pace_ * (growth_.rate * first + growth_.second_rate * second);
  }

  // The potential whose Laplacian is minus this part of the linear waves.
  void draw(WavePart part, Field& potential) const {
    const double mpc_h = constants::megaparsec / cosmology_.hubble;
    const double volume = product(context_.geometry.size) / cube(mpc_h);
    mesh::for_each_located_cell(block_, [&](Index n, const Index3& cell) {
      const Index3 waves = fourier_.waves(cell);
      const double k2 = k_squared(waves);
      if (k2 == 0) return;
      const double k = std::sqrt(k2) * mpc_h;
      const double rms = growth_.factor * std::sqrt(generator_.spectrum(k) / volume);
      const std::complex<double> response = waves_ ? (*waves_)(k, fourier_.wave_vector(waves)[X] * mpc_h)[part] : 1;
      const auto amplitude = [&](const Index3& mirrored) { return response * generator_.realization.noise(mirrored); };
      potential[n] = rms * mesh::Fourier::coefficient(waves, amplitude) / k2;
    });
  }

  // Each of two fluids takes its second order from its own first, which pressure has smoothed in the gas.
  void take_up(WavePart density) {
    draw(density, first_);
    if (generator_.order == 2) find_second_order();
  }

  void set_temperature(Field& over_mean) {
    draw(gas_temperature, work_);
    for_each_mode([&](Index n, double k2) { work_[n] *= k2; });
    fourier_.synthesize(work_, {}, work_);
    mesh::for_each_cell(block_, [&](Index n) { over_mean[n] = std::exp(work_[n]); });
  }

  // Its source is the sum over pairs of axes of first_ii first_jj - first_ij^2.
  void find_second_order() {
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

  void contrast_to_density(Field& density) {
    mesh::ExactSum sum;
    Index raised = 0;
    for (Index row = 0; row < block_.row_count(); ++row) {
      double* values = &density[block_.first_of_row(row)];
      for (Index i = 0; i < block_.cells[X]; ++i) {
        raised += 1 + values[i] < least_density ? 1 : 0;
        values[i] = larger(1 + values[i], least_density);
      }
      sum.add(block_.cells[X], [=](Index i) { return values[i]; });
    }
    const mesh::Communicator& ranks = target_.level.communicator();
    mesh::ExactSum::reduce({&sum, 1}, ranks);
    const double scale = cosmology_.omega_baryon * cosmology_.critical_density() *
                         static_cast<double>(product(context_.geometry.cells)) / sum.value();
    mesh::for_each_cell(block_, [&](Index n) { density[n] *= scale; });
    if (const Index total = ranks.sum(raised); total > 0)
      target_.notes.push_back(
          fmt::format("{} cells began under {} of the mean density. They were raised to that, and the mean was "
                      "restored. An earlier start avoids this.",
                      total, least_density));
  }

  const Generator& generator_;
  const Context& context_;
  const Cosmology& cosmology_;
  const Growth growth_;
  const double pace_ = square(context_.a()) * cosmology_.hubble_rate(context_.a());  // dln a per supercomoving second
  const Loading& target_;
  const mesh::Block& block_;
  mesh::Fourier fourier_;
  Field first_, second_, work_;
  std::optional<TwoFluidWaves> waves_;
};

}  // namespace

std::complex<double> Realization::noise(const Index3& waves) const {
  const Index3 opposite{-waves[X], -waves[Y], -waves[Z]};
  const Index3& drawn = std::max(waves, opposite);
  const auto word = [&](Axis axis) { return static_cast<std::uint32_t>(drawn[axis]); };
  const RandomWords random = philox(static_cast<std::uint64_t>(seed), {word(X), word(Y), word(Z), 0});
  const double amplitude = fixed_amplitudes ? 1 : std::sqrt(-std::log(unit_interval(random[0], random[1])));
  const std::complex<double> value = std::polar(amplitude, 2 * constants::pi * unit_interval(random[2], random[3]));
  return (invert_phases ? -1.0 : 1.0) * (drawn == waves ? value : std::conj(value));
}

double highest_k(const Context& context) {
  double sum = 0;
  for (const Axis axis : all_axes) {
    const Index most_waves = ((context.geometry.cells[axis] << context.particle_levels) - 1) / 2;
    sum += square(2 * constants::pi * static_cast<double>(most_waves) / context.geometry.size[axis]);
  }
  return std::sqrt(sum) * constants::megaparsec / context.cosmology.value().hubble;
}

void Generator::generate(const Context& context, const Loading& target) const {
  Perturbations perturbations(*this, context, target);
  if (target.level.contents.gas) perturbations.set_gas();
  if (target.level.contents.particles) perturbations.set_particles();
}

}  // namespace phanes::problems

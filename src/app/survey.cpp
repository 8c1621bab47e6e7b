#include "phanes/app/survey.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/hydro/courant.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::app {
namespace {

using mesh::for_each_in_row;

// One thread's rows.
class RowSurveyor {
 public:
  RowSurveyor(const mesh::Level& level, const hydro::Settings& hydro, const Clock& clock)
      : level_(level),
        block_(level.block()),
        hydro_(hydro),
        clock_(clock),
        cell_volume_(level.geometry().cell_volume()) {
    const mesh::Metric& metric = level.grid.metric;
    volume_ = &metric.volume[block_.ghosts[X]];
    for (const Axis axis : all_axes) {
      next_[axis] = block_.next(axis);
      inverse_gap_[axis] = &metric.inverse_gap[axis][block_.ghosts[X]];
      inverse_width_[axis] = &metric.inverse_width[axis][block_.ghosts[X]];
      if (!block_.is_flat(axis) && axis != X) widest_across_ = larger(widest_across_, level.geometry().spacing(axis));
    }
  }

  void add_row(Index first) {
    for (Index done = 0; done < block_.cells[X]; done += piece) {
      const Index count = std::min(piece, block_.cells[X] - done);
      if (level_.contents.gravity) add_potential(first + done, done, count);
      if (level_.contents.gas) add_gas(first + done, done, count);
    }
  }

  void add_to(Tally& tally) const {
    for (std::size_t i = 0; i < sums_.size(); ++i) tally.sums[i].add(sums_[i]);
    for (std::size_t i = 0; i < peaks_.size(); ++i) tally.raise(static_cast<Survey::Peak>(i), peaks_[i].value());
  }

 private:
  static constexpr Index piece = 256;
  using Buffer = std::array<double, piece>;

  // The density that pulls is the Laplacian of the potential, over 4 pi G.
  void add_potential(Index first, Index x, Index count) {
    const double* phi = &level_.potential[first];
    const double scale = cell_volume_ / (8 * constants::pi * constants::gravitation);
    alignas(64) Buffer steepest;
    sums_[Survey::potential_energy].add(
        count, [&, next = next_, gap = inverse_gap_, width = inverse_width_, volume = volume_](Index i) {
          double laplacian = 0;
          double field = 0;
#pragma GCC unroll 3
          for (const Axis axis : all_axes) {
            const double below = (phi[i] - phi[i - next[axis]]) * gap[axis][x + i];
            const double above = (phi[i + next[axis]] - phi[i]) * gap[axis][x + i + (axis == X ? next[X] : 0)];
            laplacian += (above - below) * width[axis][x + i];
            field = larger(field, std::abs(below) * width[axis][x + i]);
          }
          steepest[i] = field;
          return phi[i] * laplacian * (volume[x + i] * scale);
        });
    peaks_[Survey::field_over_width].include(count, [&](Index i) { return steepest[i]; });
  }

  void add_gas(Index first, Index x, Index count) {
    const double* rho = &level_.gas.density[first];
    const double* e = &level_.gas.energy[first];
    const double* volume = volume_ + x;
    alignas(64) Buffer mass;
    for_each_in_row(count, [&, cell = cell_volume_](Index i) { mass[i] = rho[i] * volume[i] * cell; });
    sums_[Survey::gas_mass].add(count, [&](Index i) { return mass[i]; });
    sums_[Survey::thermal_energy].add(count, [&](Index i) { return mass[i] * e[i]; });
    add_kinetic_energy(first, x, count);
    add_species(first, count, mass);

    alignas(64) Buffer signal;
    alignas(64) Buffer viscous;
    hydro::find_rates(level_, hydro_, first, count, signal.data(), viscous.data());
    peaks_[Survey::signal_rate].include(count, [&](Index i) { return signal[i]; });
    peaks_[Survey::viscous_rate].include(count, [&](Index i) { return viscous[i]; });
    peaks_[Survey::gas_density].include(count, [&](Index i) { return rho[i]; });
    peaks_[Survey::unsound].include(count, [&](Index i) { return smaller(rho[i], e[i]) > 0 ? 0.0 : 1.0; });
    const double along = block_.is_flat(X) ? 0 : level_.geometry().spacing(X);
    peaks_[Survey::jeans_ratio].include(count, [&, across = widest_across_](Index i) {
      return rho[i] * square(larger(volume[i] * along, across)) / e[i];
    });
  }

  // With the kick that the velocities are still owed, so that they match the positions in time.
  void add_kinetic_energy(Index first, Index x, Index count) {
    const double* rho = &level_.gas.density[first];
    const double* phi = level_.contents.gravity ? &level_.potential[first] : rho;
    const double owed = level_.contents.gravity ? clock_.pending_kick : 0;
    const Triple<const double*> v{&level_.gas.velocity[X][first], &level_.gas.velocity[Y][first],
                                  &level_.gas.velocity[Z][first]};
    sums_[Survey::kinetic_energy].add(
        count, [=, next = next_, gap = inverse_gap_, volume = volume_ + x, cell = cell_volume_](Index i) {
          const auto on_face = [&](Axis axis) {
            const double speed = v[axis][i] - owed * (phi[i] - phi[i - next[axis]]) * gap[axis][x + i];
            return (rho[i] * volume[i] + rho[i - next[axis]] * volume[i - (axis == X ? next[X] : 0)]) * square(speed);
          };
          return (on_face(X) + on_face(Y) + on_face(Z)) * (cell / 4);
        });
  }

  void add_species(Index first, Index count, const Buffer& mass) {
    if (level_.contents.species == 0) return;
    alignas(64) Buffer particles;
    std::fill_n(particles.begin(), count, 0.0);
    for (int s = 0; s < level_.contents.species; ++s) {
      const double* fraction = &level_.gas.fractions[s][first];
      const double weight = chemistry::particles_per_mass(s);
      sums_[Survey::species_mass + s].add(count, [&](Index i) {
        particles[i] = multiply_add(weight, fraction[i], particles[i]);
        return mass[i] * fraction[i];
      });
    }
    const double* e = &level_.gas.energy[first];
    sums_[Survey::mass_times_temperature].add(count, [&](Index i) { return mass[i] * e[i] / particles[i]; });
  }

  const mesh::Level& level_;
  const mesh::Block& block_;
  const hydro::Settings& hydro_;
  const Clock& clock_;
  const double cell_volume_;
  const double* volume_;
  Index3 next_;
  Triple<const double*> inverse_gap_, inverse_width_;
  double widest_across_ = 0;
  std::array<mesh::ExactSum, Survey::sum_count> sums_;
  std::array<mesh::RowPeak, Survey::peak_count> peaks_;
};

}  // namespace

bool Survey::is_sound() const {
  return peaks[unsound] == 0 && std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); });
}

void Tally::add_cells(const mesh::Level& level, const hydro::Settings& hydro, const Clock& clock) {
#pragma omp parallel
  {
    RowSurveyor surveyor(level, hydro, clock);
#pragma omp for nowait
    for (Index row = 0; row < level.block().row_count(); ++row) surveyor.add_row(level.block().first_of_row(row));
#pragma omp critical
    surveyor.add_to(*this);
  }
}

void Tally::clear() {
  for (mesh::ExactSum& sum : sums) sum.clear();
  peaks.fill(0);
}

Survey Tally::total(const mesh::Communicator& ranks) {
  mesh::ExactSum::reduce(sums, ranks);
  Survey survey{.peaks = peaks};
  ranks.max(survey.peaks);
  std::ranges::transform(sums, survey.sums.begin(), &mesh::ExactSum::value);
  return survey;
}

}  // namespace phanes::app

#include "phanes/app/survey.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/hydro/courant.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::app {
namespace {

// Calls body(n, i, own) for the vectors of a stretch of a row: their place in memory and in the padded row, and which
// lanes belong to it.
template <class Body>
void for_own_vectors(const mesh::Block& block, const Range& run, Body body) {
  const Index count = run.size();
  const Index first = run.begin;
  const Index in_row = count == block.cells[X] ? block.ghosts[X] : first % block.row_length();
  mesh::for_each_vector(count, [&](Index x) { body(first + x, in_row + x, Lanes::first_few(count - x)); });
}

template <bool WithGas, bool WithGravity>
[[gnu::flatten]] void survey_rows(const mesh::Level& level, const hydro::Settings& hydro, double owed,
                                  std::span<const Range> runs, Tally& tally) {
  const mesh::Block& block = level.block();
  const mesh::Metric& metric = level.grid.metric;
  const mesh::Geometry& geometry = level.geometry();
  const Index3 next{block.next(X), block.next(Y), block.next(Z)};
  Vec3 spacing;
  for (const Axis axis : all_axes) spacing[axis] = block.is_flat(axis) ? 0 : geometry.spacing(axis);
  const Lanes cell_volume = geometry.cell_volume();
  std::array<Lanes, Survey::peak_count> peaks;
  peaks.fill(0);

  const auto survey_vector = [&](Index n, Index i, Lanes::Mask own) {
    const auto add = [&](Survey::Sum sum, Lanes terms) { tally.sums[sum].add(choose(own, terms, 0)); };
    const auto raise = [&](Survey::Peak peak, Lanes values) {
      peaks[peak] = choose(own, larger(values, peaks[peak]), peaks[peak]);
    };
    const Lanes volume = at(metric.volume[i]) * cell_volume;
    Triple<Lanes> gradient{0, 0, 0};  // at the lower faces
    if constexpr (WithGravity) {
      const Lanes phi = at(level.potential[n]);
      Lanes laplacian = 0;
#pragma GCC unroll 3
      for (const Axis axis : all_axes) {
        gradient[axis] = (phi - at(level.potential[n - next[axis]])) * at(metric.inverse_gap[axis][i]);
        const Lanes above =
            (at(level.potential[n + next[axis]]) - phi) * at(metric.inverse_gap[axis][i + (axis == X ? next[X] : 0)]);
        laplacian = multiply_add(above - gradient[axis], at(metric.inverse_width[axis][i]), laplacian);
        raise(Survey::field_over_width, magnitude(gradient[axis]) * at(metric.inverse_width[axis][i]));
      }
      // The density that pulls is the Laplacian over 4 pi G.
      add(Survey::potential_energy, phi * laplacian * volume * (1 / (8 * constants::pi * constants::gravitation)));
    }
    if constexpr (WithGas) {
      const Lanes rho = at(level.gas.density[n]);
      const Lanes e = at(level.gas.energy[n]);
      const Lanes mass = rho * volume;
      Lanes kinetic = 0;
#pragma GCC unroll 3
      for (const Axis axis :
           all_axes) {  // with the kick that is still owed, so that velocities match positions in time
        const Lanes behind = axis == X ? at(metric.volume[i - next[X]]) * cell_volume : volume;
        const Lanes speed = multiply_add(-owed, gradient[axis], at(level.gas.velocity[axis][n]));
        kinetic =
            multiply_add(multiply_add(at(level.gas.density[n - next[axis]]), behind, mass), square(speed), kinetic);
      }
      add(Survey::gas_mass, mass);
      add(Survey::thermal_energy, mass * e);
      add(Survey::kinetic_energy, 0.25 * kinetic);
      const hydro::Rates rates = hydro::rates_at(level, hydro, n, i);
      raise(Survey::signal_rate, rates.signal);
      raise(Survey::viscous_rate, rates.viscous);
      raise(Survey::gas_density, rho);
      raise(Survey::unsound, choose(smaller(rho, e) > 0, 0, 1));
      raise(Survey::jeans_ratio,
            rho * square(larger(at(metric.volume[i]) * spacing[X], larger(spacing[Y], spacing[Z]))) / e);
    }
  };
  for (const Range& run : runs) for_own_vectors(block, run, survey_vector);
  for (std::size_t peak = 0; peak < peaks.size(); ++peak)
    tally.raise(static_cast<Survey::Peak>(peak), peaks[peak].greatest());
}

}  // namespace

bool Survey::is_sound() const {
  return peaks[unsound] == 0 && std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); });
}

void Tally::add_cells(const mesh::Level& level, const mesh::Runs& runs, const hydro::Settings& hydro,
                      const Clock& clock) {
  const auto survey = !level.contents.gas      ? survey_rows<false, true>
                      : level.contents.gravity ? survey_rows<true, true>
                                               : survey_rows<true, false>;
#pragma omp parallel
  {
    const auto survey_share = [&](std::span<const Range> all, Tally& tally) {
      const Range share = mesh::thread_share({0, std::ssize(all)});
      survey(level, hydro, clock.pending_kick, all.subspan(share.begin, share.size()), tally);
    };
    Tally own;
    survey_share(runs.exposed, own);
    if (!runs.covered.empty()) {
      Tally covered;
      survey_share(runs.covered, covered);
      for (const Survey::Peak peak :
           {Survey::signal_rate, Survey::viscous_rate, Survey::field_over_width, Survey::unsound})
        own.raise(peak, covered.peaks[peak]);
    }
#pragma omp critical
    add(own);
  }
}

[[gnu::flatten]] void Tally::add_species(const mesh::Level& level, std::span<const Range> rows) {
  const Lanes cell_volume = level.geometry().cell_volume();
  for (const Range& row : rows) {
    for_own_vectors(level.block(), row, [&](Index n, Index i, Lanes::Mask own) {
      const Lanes mass = at(level.gas.density[n]) * at(level.grid.metric.volume[i]) * cell_volume;
      Lanes particles = 0;
#pragma GCC unroll 8
      for (int s = 0; s < chemistry::heavy_species; ++s) {
        if (s == level.contents.species) break;
        const Lanes fraction = at(level.gas.fractions[s][n]);
        particles = multiply_add(chemistry::particles_per_mass(s), fraction, particles);
        sums[Survey::species_mass + s].add(choose(own, mass * fraction, 0));
      }
      sums[Survey::mass_times_temperature].add(choose(own, mass * at(level.gas.energy[n]) / particles, 0));
    });
  }
}

[[gnu::flatten]] void Tally::add_chemical_heat(const mesh::Level& level, std::span<const Range> rows, double factor) {
  const Lanes scale = factor * level.geometry().cell_volume();
  for (const Range& row : rows) {
    for_own_vectors(level.block(), row, [&](Index n, Index i, Lanes::Mask own) {
      sums[Survey::chemical_heat].add(choose(
          own, at(level.gas.density[n]) * at(level.gas.energy[n]) * (at(level.grid.metric.volume[i]) * scale), 0));
    });
  }
}

void Tally::add(Tally& other) {
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i].add(other.sums[i]);
  for (std::size_t i = 0; i < peaks.size(); ++i) peaks[i] = larger(other.peaks[i], peaks[i]);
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

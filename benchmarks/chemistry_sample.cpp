#include "chemistry_sample.hpp"

#include <algorithm>
#include <fstream>

namespace phanes::chemistry {
namespace {

// The temperature, the electrons and H2.
std::array<std::vector<double>, 3> observed(Sample& sample) {
  std::array<std::vector<double>, 3> columns;
  columns.fill(std::vector<double>(sample.count));
  ExtendedDescription description{.temperature = columns[0].data()};
  description.abundances[electron] = columns[1].data();
  description.abundances[H2I] = columns[2].data();
  make_solver(Method::cvode).describe(sample.cells(), {0, sample.count}, {}, description);
  return columns;
}

// The worst of those in each cell, in rising order. H2 counts from 1e-8.
std::vector<double> errors(Sample& answer, Sample& reference) {
  const auto found = observed(answer);
  const auto expected = observed(reference);
  std::vector<double> worst(answer.count);
  for (Index i = 0; i < answer.count; ++i)
    for (int q = 0; q < (expected[2][i] > 1e-8 ? 3 : 2); ++q)
      worst[i] = std::max(std::abs(found[q][i] / expected[q][i] - 1), worst[i]);
  std::ranges::sort(worst);
  return worst;
}

double share_within_a_percent(const std::vector<double>& sorted) {
  return static_cast<double>(std::ranges::lower_bound(sorted, 0.01) - sorted.begin()) /
         static_cast<double>(sorted.size());
}

Radiation cmb() {
  Radiation radiation;
  radiation.add_cmb(2.7255 * (1 + redshift));
  return radiation;
}

// CVODE takes minutes, so the kept answer serves as long as it gives the same bits for the first cells.
Sample by_cvode() {
  constexpr Index checked = 64;
  const ExtendedSolver solver = make_solver(Method::cvode);
  Sample fresh = make_sample(true), kept{fresh.count};
  std::ifstream file(reference_file, std::ios::binary);
  file.read(reinterpret_cast<char*>(kept.values.data()), std::ssize(kept.values) * Index{sizeof(double)});
  solver.advance(fresh.cells(), checked, duration, cmb());
  if (file && std::equal(kept.cells().energy, kept.cells().energy + checked, fresh.cells().energy)) return kept;
  fresh = make_sample(true);
  advance(solver, fresh);
  std::ofstream(reference_file, std::ios::binary)
      .write(reinterpret_cast<const char*>(fresh.values.data()), std::ssize(fresh.values) * Index{sizeof(double)});
  return fresh;
}

}  // namespace

Sample make_sample(bool mixed) {
  const Settings settings;
  Sample sample{.count = mixed ? 1 << 14 : 1 << 18};
  for (Index i = 0; i < sample.count; ++i) {
    const auto spread = [i](double square) { return std::fmod(static_cast<double>(i + 1) * std::sqrt(square), 1); };
    const double nuclei = mixed ? std::pow(10, 6 * spread(2) - 4) : 1.75e-3 * std::pow(10, spread(2) - 0.5);
    const double temperature =
        mixed ? std::pow(10, 1 + 6 * spread(3)) : 9.3 * std::pow(10, 2.0 / 3 * (spread(2) - 0.5));
    Abundances y{};
    y[HII] = mixed ? std::pow(10, -0.01 - 4 * spread(5)) : 2e-4;
    y[HeII] = mixed ? y[HII] * helium_per_hydrogen(settings.hydrogen_fraction) : 0;
    y[H2I] = 1e-6;
    y = with_neutrals(y, settings.hydrogen_fraction);
    sample.values[i] = nuclei * constants::hydrogen_mass / settings.hydrogen_fraction;
    sample.values[sample.count + i] = specific_energy(settings, y, temperature);
    for (int s = 0; s < heavy_species; ++s)
      sample.cells().fractions[s][i] = y[s] * facts[s].mass() * settings.hydrogen_fraction;
  }
  return sample;
}

Report advance(const ExtendedSolver& solver, Sample& sample, bool with_intermediates) {
  ExtendedCells cells = sample.cells();
  if (!with_intermediates) cells.fractions[HM] = cells.fractions[H2II] = nullptr;
  return solver.advance(cells, sample.count, duration, cmb());
}

ExtendedSolver make_solver(Method method) {
  return ExtendedSolver(ExtendedSettings{{.method = method, .tolerance = default_tolerance(method)}});
}

void count_errors(benchmark::State& state, Sample& answer) {
  if (reference_file.empty()) return;
  static Sample reference = by_cvode();
  const std::vector<double> sorted = errors(answer, reference);
  state.counters["median_error"] = sorted[sorted.size() / 2];
  state.counters["99th_percentile"] = sorted[sorted.size() * 99 / 100];
  state.counters["within_1%"] = share_within_a_percent(sorted);
}

}  // namespace phanes::chemistry

#include "phanes/chemistry/tables.hpp"

#include <cmath>
#include <cstring>

namespace phanes::chemistry {
namespace {

// Products of smaller numbers could underflow, which is slow.
double unless_negligible(double value) { return value < 1e-60 ? 0 : value; }

double atomic_coefficient(const Settings& settings, int partner, double temperature) {
  double sum = 0;
  for (const AtomicCooling& term : atomic_cooling())
    if (settings.cooling[term.group] && term.weights[partner] != 0)
      sum += term.weights[partner] * term.fit(temperature, settings.rates);
  return unless_negligible(sum);
}

void fill_coefficients(const Settings& settings, double t, double* row) {
  for (const Reaction& reaction : reactions)
    if (!reaction.is_radiative()) row[column::of(reaction)] = unless_negligible(reaction.rate(t, settings.rates));
  for (int partner = 0; partner < partner_count; ++partner)
    row[column::atomic_cooling + partner] = atomic_coefficient(settings, partner, t);
  const auto slope = [&](Partner partner) {
    return larger(atomic_coefficient(settings, partner, 1.001 * t) - row[column::atomic_cooling + partner], 0) /
           (0.001 * t);
  };
  row[column::slope_with_h] = slope(with_h);
  row[column::slope_with_he_plus] = slope(with_he_plus);
  double* molecular = row + column::molecular_cooling;
  if (settings.cooling[h2])
    for (const MolecularCooling& term : molecular_cooling(settings.rates))
      *molecular++ = unless_negligible(term.fit(t));
  row[column::cold_recombination] = row[column::of(reactions[2 - 1])];
  row[column::cold_with_h_plus] = row[column::atomic_cooling + with_h_plus];
  const double per_decay = std::sqrt(t) / 1e6;  // Omukai 2000
  row[column::quenching_by_h] = unless_negligible(1.6 * std::exp(-square(400 / t)) * per_decay);
  row[column::quenching_by_h2] = unless_negligible(1.4 * std::exp(-12000 / (t + 1200)) * per_decay);
}

bool is_cold(const double* row) {
  const auto runs = [&](const Reaction& r) {
    const bool needs_helium_ions = r.reactants.count(HeII) + r.reactants.count(HeIII) > 0;
    return r.is_idle_in_the_cold() && !r.is_radiative() && !needs_helium_ions && row[column::of(r)] != 0;
  };
  return std::ranges::none_of(reactions, runs) && row[column::atomic_cooling + with_h] == 0 &&
         row[column::atomic_cooling + with_he] == 0 && row[column::slope_with_h] == 0;
}

void fill_dissociation(double t, double* row) {
  const auto channels =
      fit::dissociation_channels(std::clamp(t, 0.95 * fit::dissociation_from, 1.05 * fit::dissociation_below));
  std::memcpy(row, channels.data(), sizeof channels);
}

}  // namespace

Tables::Tables(const Settings& settings)
    : coefficients([&](double t, double* row) {
        fill_coefficients(settings, t, row);
        if (!is_cold(row)) cold_limit = smaller(cold_limit, 0.98 * t);  // below the node before
      }),
      dissociation(fill_dissociation) {}

}  // namespace phanes::chemistry

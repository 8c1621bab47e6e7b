#include "phanes/chemistry/special_rates.hpp"

#include <hwy/contrib/math/math-inl.h>

#include "phanes/core/constants.hpp"

namespace phanes::chemistry {
namespace {

Lanes exponential(Lanes x) {
  return Lanes::map([](Lanes::Vector v) { return simd::Exp(Lanes::Tag{}, v); }, larger(x, -300));
}
Lanes logarithm(Lanes x) {
  return Lanes::map([](Lanes::Vector v) { return simd::Log(Lanes::Tag{}, v); }, larger(x, 1e-100));
}
Lanes within_tables(Lanes temperature) {
  return smaller(larger(temperature, TablePlace::coldest), TablePlace::hottest);
}

}  // namespace

[[gnu::flatten]] Lanes power(Lanes x, double exponent) { return exponential(exponent * logarithm(x)); }

[[gnu::flatten]] Lanes h2_dissociation_where_warm(const Tables& tables, Lanes temperature, Lanes atoms) {
  decltype(tables.dissociation)::Values at;
  tables.dissociation.look_up(TablePlace(temperature), at);
  const Lanes log_density = logarithm(smaller(atoms, fit::dissociation_densest));
  const auto rate = [&](const Lanes* c) {
    const fit::DissociationChannel<Lanes> channel{c[0], c[1], c[2], c[3], c[4], c[5]};
    const Lanes x = exponential(channel.power * log_density - channel.threshold);
    return exponential(channel.dense - channel.drop / (1 + x) -
                       channel.second_drop / multiply_add(x, channel.second_scale, 1));
  };
  return rate(at.data()) + rate(at.data() + Tables::channel_columns);
}

Lanes h2_shielding(const Settings& settings, Lanes h2, Lanes density, Lanes temperature, Lanes energy) {
  using namespace constants;
  const double mass_per_nucleus = hydrogen_mass / settings.hydrogen_fraction;
  const Lanes pressure = boltzmann * density * larger(energy, 0);
  const Lanes column =
      larger(h2, 0) * square_root(pi * settings.gamma / gravitation * pressure) * (0.5 / mass_per_nucleus);
  const Lanes x = column * (1 / 5e14);
  const Lanes doppler = square_root(boltzmann / hydrogen_mass * within_tables(temperature)) * (1 / kilometre);
  const Lanes s = square_root(1 + x);
  return 0.965 * power(1 + x / doppler, -1.1) + 0.035 / s * exponential(-8.5e-4 * s);
}

Lanes hi_shielding(Lanes density, Lanes temperature, double shielding_density) {
  const Lanes r = density / (shielding_density * power(within_tables(temperature) * 1e-4, 0.17));
  return 0.98 * power(1 + power(r, 1.64), -2.28) + 0.02 * power(1 + r, -0.84);
}

double hi_shielding_density(double photoionization_rate) {
  return 6.73e-3 * std::pow(photoionization_rate / 1e-12, 2.0 / 3);
}

}  // namespace phanes::chemistry

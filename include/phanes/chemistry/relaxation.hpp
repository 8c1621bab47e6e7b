#pragma once

#include "phanes/chemistry/network.hpp"
#include "phanes/core/elementary.hpp"

namespace phanes::chemistry {

// Takes the intermediates that a network carries through the two stages of Heun's method. They can live far shorter
// than the step, but at fixed rates each relaxes exponentially to its equilibrium, and the others react with its mean.
template <SpeciesSet Carried>
class Relaxation {
 public:
  static constexpr SpeciesSet species = Carried & intermediates;

  explicit Relaxation(const CellVector& gas) : gas_(gas) {}

  // Replaces the intermediates by their means over the step. It is called for the start, and then for Euler's end.
  template <class Net>
  void average(const Rates& k, Lanes density, SpeciesVector& y) {
    const Lanes n_dt = density * gas_.time_left;
    SpeciesVector lifetimes;  // all at once, so that no exponential waits for another
    for_each_species<species>([&](auto s) { lifetimes[s] = n_dt * Net::template destruction<s>(k, y); });
    for_each_species<species>([&](auto s) {
      const Lanes made = n_dt * Net::template creation<s>(k, y);
      const Lanes x = larger(lifetimes[s], 1e-5);  // below this the quotients would lose their digits
      const Lanes per_x = 1 / x;
      const Lanes phi1 = (1 - exponential(-x)) * per_x, phi2 = (1 - phi1) * per_x;
      const Lanes at_fixed_rates = (made - lifetimes[s] * gas_.y[s]) * phi1;
      y[s] = multiply_add(gas_.y[s], phi1, made * phi2);
      if (is_first_) {
        change[s] = at_fixed_rates;
      } else {
        // The late rates have half of the weight if the species is slow, and all of it if it follows its equilibrium.
        const Lanes weight = phi2 / phi1, drift = at_fixed_rates - change[s];
        change[s] = multiply_add(weight, drift, change[s]);
        error[s] = (1 - weight) * drift;
        y[s] -= (2 * weight - 1) * drift * per_x;  // so that the others get just what it loses
      }
    });
    is_first_ = false;
  }

  SpeciesVector change, error;  // over the step. The error is set by the second stage

 private:
  const CellVector& gas_;
  bool is_first_ = true;
};

}  // namespace phanes::chemistry

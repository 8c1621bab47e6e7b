#pragma once

#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// The paper's section 3.2: backward differences, one species after another, in subcycles over which no species and not
// the energy changes by more than the tolerance.
template <bool Molecules>
class Bdf {
 public:
  using Net = Network<Molecules>;
  static constexpr int carried = Net::slow;

  explicit Bdf(const Net& network) : network_(network) {}

  double subcycle_limit() const {
    return network_.settings.patience * default_tolerance(Method::bdf) / network_.settings.tolerance;
  }

  void begin(Parcel& parcel) const { subcycle(parcel); }

  void subcycle(Parcel& parcel) const {
    Mixture& y = parcel.y;
    const Lanes per_particle = 1 / particle_count<carried>(y);
    const auto thermal = network_.thermal(parcel.energy * per_particle);
    const auto c = network_.coefficients(thermal, y, parcel.density, parcel.energy);
    const HeatFlows heat = network_.heat(thermal, c, y, parcel.density);
    const Lanes photoheating_before = network_.photoheating(c, y);
    const Lanes compton_damping = network_.energy_per_erg * heat.compton_rate * per_particle;

    // Time is measured here as n_H t.
    const Lanes whole = parcel.time_left * parcel.density;
    Limit limit{whole, 1};
    limit.watch(network_.energy_per_erg * heat.net, compton_damping, network_.settings.tolerance * parcel.energy);
    Lanes h2_plus_lifetime = 0;
    if (network_.processes.reactions) {
      h2_plus_lifetime = Net::equilibrate(c.k, y);
      unrolled<carried>([&](auto s) {
        const Terms terms = terms_of<s>(c.k, y, h2_plus_lifetime);
        limit.watch(terms.creation - terms.destruction * y[s], terms.destruction,
                    network_.settings.tolerance * (y[s] + negligible<s>(y)));
      });
    }
    const Lanes span = limit.numerator / limit.denominator;
    // Cooling is explicit, as in the paper, except where heating balances it: there it would overshoot and never
    // settle.
    const Lanes balance = smaller(heat.gain, heat.loss) / (heat.loss + 1e-200);
    const Lanes stiffness =
        span * multiply_add(network_.energy_per_erg * per_particle, heat.loss_slope * balance, compton_damping);
    const Lanes per_flow = network_.energy_per_erg * span;
    const Lanes damped = per_flow * relaxation(stiffness);
    const Lanes::Mask lively =
        both(per_flow * larger(heat.loss + heat.loss, heat.gain) > 0.5 * network_.settings.tolerance * parcel.energy,
             stiffness < 0.5);
    Lanes energy = 0;
    if (any(lively)) [[unlikely]]
      energy = by_midpoint(parcel, heat.net * damped, span, lively, y);
    if (!all(lively)) {
      Mixture reacted = y;
      if (network_.processes.reactions) react(c.k, h2_plus_lifetime, span, reacted);
      const Lanes net =
          heat.net + (network_.photoheating(c, reacted) - photoheating_before);  // what was ionized has heated
      energy = choose(lively, energy, multiply_add(net, damped, parcel.energy));
      unrolled<species_count>([&](auto s) { y[s] = choose(lively, y[s], reacted[s]); });
    }
    parcel.time_left = choose(span < whole, (whole - span) * (1 / parcel.density), 0);
    parcel.density = network_.density_at(parcel, energy);
    parcel.energy = energy;
  }

 private:
  struct Terms {
    Lanes creation, destruction;
  };

  // The longest step so far, as a fraction, which saves a division for each quantity watched.
  struct Limit {
    Lanes numerator, denominator;

    // A backward difference changes a quantity by rate dt / (1 + damping dt), so one near its equilibrium sets no
    // limit.
    void watch(Lanes rate, Lanes damping, Lanes allowed) {
      const Lanes excess = multiply_add(-allowed, damping, magnitude(rate));
      const Lanes::Mask shorter = allowed * denominator < numerator * excess;
      numerator = choose(shorter, allowed, numerator);
      denominator = choose(shorter, excess, denominator);
    }
  };

  // Below this abundance a species may change by more than the tolerance.
  template <int S>
  Lanes negligible(const Mixture& y) const {
    if constexpr (S == HII) return 1e-10;
    if constexpr (S == H2I) return 1e-9;
    if constexpr (S == HI) return 1e-6;
    if constexpr (S == HeI) return 1e-3 * network_.helium + 1e-10;
    return multiply_add(1e-3 * network_.helium, y[electron], 1e-10);
  }

  // H+ and H2 that turn into H2+ mostly come straight back. Counted on both sides of eq. 31, that idle cycle would
  // hold them still whenever it is faster than the step.
  template <int S>
  static Terms terms_of(const Rates& k, const Mixture& y, Lanes h2_plus_lifetime) {
    const Terms all{Net::template creation<S>(k, y), Net::template destruction<S>(k, y)};
    if constexpr (!Molecules || (S != HII && S != H2I)) return all;
    const Lanes cycle =
        Net::template conversion<S, H2II>(k, y) * Net::template conversion<H2II, S>(k, y) * h2_plus_lifetime;
    return {larger(multiply_add(-cycle, y[S], all.creation), 0), larger(all.destruction - cycle, 0)};
  }

  // Eq. 31, in the paper's order. Destruction is implicit, so however long the step no abundance turns negative.
  void react(const Rates& k, Lanes h2_plus_lifetime, Lanes span, Mixture& y) const {
    const auto backward_difference = [&](const Terms& terms, Lanes abundance) {
      return multiply_add(terms.creation, span, abundance) / multiply_add(terms.destruction, span, 1);
    };

    unrolled<atomic_species>([&](auto s) { y[s] = backward_difference(terms_of<s>(k, y, h2_plus_lifetime), y[s]); });
    if constexpr (Molecules) {
      y[electron] = electrons_from_charge<carried>(y);
      y[H2I] = backward_difference(terms_of<H2I>(k, y, Net::equilibrate(k, y)), y[H2I]);
    }
    fix_constraints<carried>(y, network_.helium);
  }

  // Where the temperature moves by much of the tolerance, coefficients from the start of the subcycle would make the
  // cooling time too long by as much. This takes them from its middle. Returns the energy, and changes the chosen
  // lanes.
  [[gnu::noinline, gnu::flatten]] Lanes by_midpoint(const Parcel& parcel, Lanes predicted_change, Lanes span,
                                                    Lanes::Mask chosen, Mixture& result) const {
    Mixture y = parcel.y;
    const Lanes energy = multiply_add(0.5, predicted_change, parcel.energy);
    const Lanes density = network_.density_at(parcel, energy);
    span *= density / parcel.density;
    const auto thermal = network_.thermal(energy / particle_count<carried>(y));
    const auto c = network_.coefficients(thermal, y, density, energy);
    if (network_.processes.reactions) react(c.k, Net::equilibrate(c.k, y), span, y);
    unrolled<species_count>([&](auto s) { result[s] = choose(chosen, y[s], result[s]); });
    const Lanes change = network_.energy_per_erg * span * network_.heat(thermal, c, y, density).net;
    return parcel.energy + larger(change, -0.75 * parcel.energy);
  }

  // (1 - exp(-x)) / x, to second order and for large x.
  static Lanes relaxation(Lanes x) {
    const Lanes half = multiply_add(0.5, x, 1);
    return half / multiply_add(x, half, 1);
  }

  const Net& network_;
};

}  // namespace phanes::chemistry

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

  explicit Bdf(const Net& network) : network_(network), cold_(network.cold()), cold_limit_(network.cold_limit()) {}

  double subcycle_limit() const {
    return network_.settings.patience * default_tolerance(Method::bdf) / network_.settings.tolerance;
  }

  // Most cells need one subcycle, and it is cheaper to try the whole step than to find out beforehand. Those that it
  // would change too much are left as they were.
  void begin(Parcel& parcel) const {
    const Lanes per_particle = 1 / particle_count<carried>(parcel.y);
    if constexpr (Molecules) {
      if (all(both(parcel.energy * per_particle < cold_limit_, parcel.y[HeII] + parcel.y[HeIII] <= 0)))
        return try_whole_step<true>(cold_, per_particle, parcel);
    }
    try_whole_step<false>(network_, per_particle, parcel);
  }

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
    const Response response = respond(heat, span, per_particle, parcel.energy);
    const Lanes::Mask lively = response.lively;
    const Lanes damped = response.per_flow;
    Lanes energy = 0;
    parcel.costly = choose(lively, 1, 0);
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

  struct Response {
    Lanes per_flow;      // the change of energy over a subcycle, for a net heat flow of 1
    Lanes::Mask lively;  // the temperature moves by too much for coefficients from the start to serve
  };

  // Cooling is explicit, as in the paper, except where heating balances it: there it would overshoot and never settle.
  Response respond(const HeatFlows& heat, Lanes span, Lanes per_particle, Lanes energy) const {
    const Lanes per_flow = network_.energy_per_erg * span;
    const Lanes balance = smaller(heat.gain, heat.loss) / (heat.loss + 1e-200);
    const Lanes stiffness = per_flow * per_particle * multiply_add(heat.loss_slope, balance, heat.compton_rate);
    const Lanes::Mask moving =
        per_flow * larger(heat.loss + heat.loss, heat.gain) > 0.5 * network_.settings.tolerance * energy;
    return {per_flow * relaxation(stiffness), both(moving, stiffness < 0.5)};
  }

  template <bool Cold>
  void try_whole_step(const Network<Molecules, Cold>& network, Lanes per_particle, Parcel& parcel) const {
    const Lanes span = parcel.time_left * parcel.density;
    const double tolerance = network.settings.tolerance;
    const auto thermal = network.thermal(parcel.energy * per_particle);
    Mixture y = parcel.y;
    const auto c = network.coefficients(thermal, y, parcel.density, parcel.energy);
    Lanes excess = -1;  // of any change over what is allowed
    if (network.processes.reactions) {
      const Lanes h2_plus_lifetime = network.equilibrate(c.k, y);
      unrolled<carried>([&](auto s) {
        if constexpr (Cold && facts[s].helium > 0) return;
        y[s] = backward_difference(terms_of<s, Cold>(c.k, y, h2_plus_lifetime), y[s], span);
        excess = larger(multiply_add(-tolerance, parcel.y[s] + negligible<s>(parcel.y), magnitude(y[s] - parcel.y[s])),
                        excess);
      });
      fix_constraints<carried>(y, network.helium);
    }
    const HeatFlows heat = network.heat(thermal, c, y, parcel.density);
    const Response response = respond(heat, span, per_particle, parcel.energy);
    const Lanes change = heat.net * response.per_flow;
    // The change is judged undamped but for Compton scattering, whose damping is exact.
    const Lanes per_flow = network.energy_per_erg * span;
    const Lanes allowed = tolerance * parcel.energy * multiply_add(per_flow * per_particle, heat.compton_rate, 1);
    const Lanes::Mask calm = both(choose(response.lively, 1, excess) <= 0, magnitude(heat.net) * per_flow <= allowed);
    unrolled<carried>([&](auto s) { parcel.y[s] = choose(calm, y[s], parcel.y[s]); });
    const Lanes energy = choose(calm, parcel.energy + change, parcel.energy);
    parcel.density = network.density_at(parcel, energy);
    parcel.energy = energy;
    parcel.time_left = choose(calm, 0, parcel.time_left);
  }

  // Eq. 31. Destruction is implicit, so however long the step no abundance turns negative.
  static Lanes backward_difference(const Terms& terms, Lanes abundance, Lanes span) {
    return multiply_add(terms.creation, span, abundance) / multiply_add(terms.destruction, span, 1);
  }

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
  template <int S, bool Cold = false>
  static Terms terms_of(const Rates& k, const Mixture& y, Lanes h2_plus_lifetime) {
    using Sums = Kinetics<Molecules, Cold>;
    const Terms all{Sums::template creation<S>(k, y), Sums::template destruction<S>(k, y)};
    if constexpr (!Molecules || (S != HII && S != H2I)) return all;
    const Lanes cycle =
        Sums::template conversion<S, H2II>(k, y) * Sums::template conversion<H2II, S>(k, y) * h2_plus_lifetime;
    return {larger(multiply_add(-cycle, y[S], all.creation), 0), larger(all.destruction - cycle, 0)};
  }

  // In the paper's order.
  void react(const Rates& k, Lanes h2_plus_lifetime, Lanes span, Mixture& y) const {
    unrolled<atomic_species>(
        [&](auto s) { y[s] = backward_difference(terms_of<s>(k, y, h2_plus_lifetime), y[s], span); });
    if constexpr (Molecules) {
      y[electron] = electrons_from_charge<carried>(y);
      y[H2I] = backward_difference(terms_of<H2I>(k, y, Net::equilibrate(k, y)), y[H2I], span);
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
  const Network<Molecules, true> cold_;
  const double cold_limit_;
};

}  // namespace phanes::chemistry

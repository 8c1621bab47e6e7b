#pragma once

#include <span>

#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// The paper's section 3.2: backward differences, one species after another, in subcycles over which no species and not
// the energy changes by more than the tolerance. A subcycle is a long chain of divisions, so each of its stages is a
// short loop over a batch of parcels, whose waits the processor can overlap.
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
  // would change too much are left as they were. If that is all of them, they take a subcycle while their
  // coefficients are at hand, and it returns true.
  bool begin(std::span<Parcel> parcels) const {
    Batch batch;
    const Tasks tasks = assign(parcels, batch);
    const auto is_cold = [&](const Work& w) {
      return all(both(w.c.temperature < cold_limit_, w.parcel->y[HeII] + w.parcel->y[HeIII] <= 0));
    };
    if (std::ranges::all_of(tasks, is_cold)) {
      try_whole_step(cold_, tasks);
      return false;
    }
    if (try_whole_step(network_, tasks)) return false;
    take_subcycle(tasks);
    return true;
  }

  void subcycle(std::span<Parcel> parcels) const {
    Batch batch;
    const Tasks tasks = assign(parcels, batch);
    set_conditions(network_, tasks);
    take_subcycle(tasks);
  }

 private:
  struct Terms {
    Lanes creation, destruction;
  };

  struct Response {
    Lanes per_flow;      // the change of energy over a subcycle, for a net heat flow of 1
    Lanes::Mask lively;  // the temperature moves by too much for coefficients from the start to serve
  };

  // What a parcel takes from one stage to the next.
  struct Work {
    Parcel* parcel;
    TablePlace place;
    Conditions c;
    Lanes per_particle, per_density;  // at the start
    Lanes span;                       // of the subcycle, as n_H t
    HeatFlows heat;
    Response response;
    Mixture y;  // on trial
    Lanes h2_plus_lifetime;
    Lanes excess;  // of any change over what is allowed
    Lanes energy;  // at the end
  };
  using Batch = std::array<Work, batch_size>;
  using Tasks = std::span<Work>;

  static Tasks assign(std::span<Parcel> parcels, Batch& batch) {
    for (std::size_t i = 0; i < parcels.size(); ++i) {
      Work& w = batch[i];
      w.parcel = &parcels[i];
      w.per_particle = 1 / particle_count<carried>(w.parcel->y);
      w.c.temperature = w.parcel->energy * w.per_particle;
      w.place = TablePlace(w.c.temperature);
    }
    return {batch.data(), parcels.size()};
  }

  static void set_conditions(const auto& network, Tasks tasks) {
    for (Work& w : tasks) network.look_up(w.place, w.c);
    for (Work& w : tasks) network.set_density(w.parcel->y, w.parcel->density, w.parcel->energy, w.c);
  }

  [[gnu::noinline, gnu::flatten]] void take_subcycle(Tasks tasks) const {
    for (Work& w : tasks) w.heat = network_.heat(w.c, w.parcel->y);
    for (Work& w : tasks) choose_span(w);
    for (Work& w : tasks) w.response = respond(w.heat, w.span, w.per_particle, w.parcel->energy);
    for (Work& w : tasks) {
      w.energy = w.parcel->energy;
      if (!all(w.response.lively)) step_from_start(w);
    }
    for (Work& w : tasks)
      if (any(w.response.lively)) move_to_midpoint(w);
    for (Work& w : tasks)
      if (any(w.response.lively)) step_from_midpoint(w);
    for (Work& w : tasks) {
      Parcel& parcel = *w.parcel;
      const Lanes whole = parcel.time_left * parcel.density;
      parcel.costly = only_where(w.response.lively, 1);
      parcel.time_left = only_where(w.span < whole, (whole - w.span) * w.per_density);
      parcel.density = network_.density_at(parcel, w.energy);
      parcel.energy = w.energy;
    }
  }

  void choose_span(Work& w) const {
    w.per_density = w.c.per_density;
    const Parcel& parcel = *w.parcel;
    const double tolerance = network_.settings.tolerance;
    const Lanes compton_damping = network_.energy_per_erg * w.heat.compton_rate * w.per_particle;
    // A backward difference changes a quantity by rate dt / (1 + damping dt), so one near equilibrium sets no limit.
    const auto pace_of = [&](Lanes rate, Lanes damping, Lanes size) {
      return multiply_add(-tolerance, damping, magnitude(rate) / size);
    };
    Lanes pace = larger(pace_of(network_.energy_per_erg * w.heat.net, compton_damping, parcel.energy), 1e-200);
    if (network_.processes.reactions) {
      const Rates k = network_.rates(w.c);
      Mixture& y = w.parcel->y;
      w.h2_plus_lifetime = Net::equilibrate(k, y);
      unrolled<carried>([&](auto s) {
        const Terms terms = terms_of<s>(k, y, w.h2_plus_lifetime);
        const Lanes rate = multiply_add(-terms.destruction, y[s], terms.creation);
        pace = larger(pace_of(rate, terms.destruction, y[s] + negligible<s>(y)), pace);
      });
    }
    w.span = smaller(tolerance / pace, parcel.time_left * parcel.density);
  }

  // One by one, since the compiler keeps a mixture in memory if it is ever copied whole.
  template <class Body>
  static void for_each_kept(Body body) {
    unrolled<carried>(body);
    body(std::integral_constant<int, electron>{});
  }

  static void copy(const Mixture& from, Mixture& to) {
    for_each_kept([&](auto s) { to[s] = from[s]; });
    if constexpr (Molecules) to[HM] = from[HM];
    if constexpr (Molecules) to[H2II] = from[H2II];
  }

  // Sets the species of the chosen lanes, or of the others.
  template <bool Chosen>
  static void keep(Lanes::Mask mask, const Mixture& y, Mixture& kept) {
    if (Chosen ? all(mask) : !any(mask)) return for_each_kept([&](auto s) { kept[s] = y[s]; });
    for_each_kept([&](auto s) { kept[s] = Chosen ? choose(mask, y[s], kept[s]) : choose(mask, kept[s], y[s]); });
  }

  void step_from_start(Work& w) const {
    Mixture y;
    copy(w.parcel->y, y);
    if (network_.processes.reactions) react(network_.rates(w.c), w.h2_plus_lifetime, w.span, y);
    // What was ionized has heated.
    const Lanes net = w.heat.net + (network_.photoheating(w.c, y) - network_.photoheating(w.c, w.parcel->y));
    w.energy = multiply_add(net, w.response.per_flow, w.parcel->energy);
    keep<false>(w.response.lively, y, w.parcel->y);
  }

  // Where the temperature moves by much of the tolerance, coefficients from the start of the subcycle would make the
  // cooling time too long by as much. These two take them from its middle.
  void move_to_midpoint(Work& w) const {
    const Parcel& parcel = *w.parcel;
    const Lanes energy = multiply_add(0.5, w.heat.net * w.response.per_flow, parcel.energy);
    network_.set_temperature(energy * w.per_particle, w.c);
    network_.set_density(parcel.y, network_.density_at(parcel, energy), energy, w.c);
  }

  void step_from_midpoint(Work& w) const {
    Parcel& parcel = *w.parcel;
    Mixture y;
    copy(parcel.y, y);
    const Lanes span = network_.processes.isobaric ? w.span * (w.c.density / parcel.density) : w.span;
    const Rates k = network_.rates(w.c);
    if (network_.processes.reactions) react(k, Net::equilibrate(k, y), span, y);
    keep<true>(w.response.lively, y, parcel.y);
    const Lanes change = network_.energy_per_erg * span * network_.heat(w.c, y).net;
    w.energy = choose(w.response.lively, parcel.energy + larger(change, -0.75 * parcel.energy), w.energy);
  }

  // Cooling is explicit, as in the paper, except where heating balances it: there it would overshoot and never settle.
  Response respond(const HeatFlows& heat, Lanes span, Lanes per_particle, Lanes energy) const {
    const Lanes per_flow = network_.energy_per_erg * span;
    const Lanes balance = smaller(heat.gain, heat.loss) / (heat.loss + 1e-200);
    const Lanes stiffness = per_flow * per_particle * multiply_add(heat.loss_slope, balance, heat.compton_rate);
    const Lanes::Mask moving =
        per_flow * larger(heat.loss + heat.loss, heat.gain) > 0.5 * network_.settings.tolerance * energy;
    return {per_flow * relaxation(stiffness), both(moving, stiffness < 0.5)};
  }

  // Returns false if no cell has a chance.
  template <bool Cold>
  bool try_whole_step(const Network<Molecules, Cold>& network, Tasks tasks) const {
    set_conditions(network, tasks);
    for (Work& w : tasks) w.h2_plus_lifetime = network.equilibrate(network.rates(w.c), w.parcel->y);
    for (Work& w : tasks) try_reactions(network, w);
    if (std::ranges::all_of(tasks, [](const Work& w) { return all(w.excess > 0); })) return false;
    for (Work& w : tasks) w.heat = network.heat(w.c, w.y);
    for (Work& w : tasks) accept_if_calm(w);
    return true;
  }

  template <bool Cold>
  void try_reactions(const Network<Molecules, Cold>& network, Work& w) const {
    const Mixture& start = w.parcel->y;
    Mixture y;
    copy(start, y);
    if constexpr (Cold) y[HeII] = y[HeIII] = 0;
    Lanes excess = -1;
    w.span = w.parcel->time_left * w.parcel->density;
    if (network.processes.reactions) {
      const Rates k = network.rates(w.c);
      unrolled<carried>([&](auto s) {
        if constexpr (Cold && facts[s].helium > 0) return;
        y[s] = backward_difference(terms_of<s, Cold>(k, y, w.h2_plus_lifetime), y[s], w.span);
        excess = larger(
            multiply_add(-network.settings.tolerance, start[s] + negligible<s>(start), magnitude(y[s] - start[s])),
            excess);
      });
      fix_constraints<carried, Cold>(y, network.helium);
    }
    for_each_kept([&](auto s) { w.y[s] = y[s]; });
    w.excess = excess;
  }

  void accept_if_calm(Work& w) const {
    Parcel& parcel = *w.parcel;
    const Response response = respond(w.heat, w.span, w.per_particle, parcel.energy);
    // The change is judged undamped but for Compton scattering, whose damping is exact.
    const Lanes per_flow = network_.energy_per_erg * w.span;
    const Lanes allowed =
        network_.settings.tolerance * parcel.energy * multiply_add(per_flow * w.per_particle, w.heat.compton_rate, 1);
    const Lanes::Mask calm =
        both(choose(response.lively, 1, w.excess) <= 0, magnitude(w.heat.net) * per_flow <= allowed);
    keep<true>(calm, w.y, parcel.y);
    const Lanes energy = parcel.energy + only_where(calm, w.heat.net * response.per_flow);
    parcel.density = network_.density_at(parcel, energy);
    parcel.energy = energy;
    parcel.time_left -= only_where(calm, parcel.time_left);
  }

  // Eq. 31. Destruction is implicit, so however long the step no abundance turns negative.
  static Lanes backward_difference(const Terms& terms, Lanes abundance, Lanes span) {
    return multiply_add(terms.creation, span, abundance) * (1 / multiply_add(terms.destruction, span, 1));
  }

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

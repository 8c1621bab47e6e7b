#include "phanes/chemistry/cold_network.hpp"
#include "phanes/chemistry/subcycling.hpp"

namespace phanes::chemistry {

// The paper's section 3.2: backward differences, one species after another, in subcycles over which no species and not
// the energy changes by more than the tolerance. A subcycle is a long chain of divisions, so each of its stages is a
// short loop over a batch of vectors, whose waits the processor can overlap.
template <NetworkDescriptor Descriptor>
class Bdf {
 public:
  using Net = Network<Descriptor>;
  static constexpr SpeciesSet carried = Net::carried;

  explicit Bdf(const SolverCall& call) : network_(call), cold_(call) {}

  double subcycle_limit() const {
    return network_.settings.patience * default_tolerance(Method::bdf) / network_.settings.tolerance;
  }

  // Most cells need one subcycle, and it is cheaper to try the whole step than to find out beforehand. Those that it
  // would change too much are left as they were. If that is all of them, they take a subcycle while their
  // coefficients are at hand, and it returns true.
  bool begin(std::span<CellVector> vectors) const {
    Storage storage;
    const Batch batch = prepare(vectors, storage);
    if (std::ranges::all_of(batch, [&](const Workspace& w) { return cold_.applies(w.c.temperature, w.gas->y); })) {
      try_whole_step(cold_, batch);
      return false;
    }
    if (try_whole_step(network_, batch)) return false;
    take_subcycle(batch);
    return true;
  }

  void subcycle(std::span<CellVector> vectors) const {
    Storage storage;
    const Batch batch = prepare(vectors, storage);
    set_conditions(network_, batch);
    take_subcycle(batch);
  }

 private:
  static constexpr SpeciesSet lasting = carried | set_of(electron);  // these pass from one subcycle to the next
  static constexpr SpeciesSet common = carried & ~traces;
  static constexpr SpeciesSet watched = common | (carried & polyatomic);  // D and D+ keep step with H and H+

  struct Terms {
    Lanes creation, destruction;
  };

  struct ThermalResponse {
    Lanes per_rate;              // the change of energy over a subcycle, for a net heating rate of 1
    Lanes::Mask needs_midpoint;  // the temperature moves by too much for coefficients from the start to serve
  };

  // The intermediate results for one vector of cells, which pass from one stage of a subcycle to the next.
  struct Workspace {
    CellVector* gas;
    TableIndex index;
    Conditions c;
    Lanes per_particle, per_density;  // at the start
    Lanes internal_energy;            // likewise, in dense gas
    Lanes n_dt;                       // the length of the subcycle, times n_H
    ThermalRates heat;
    ThermalResponse response;
    SpeciesVector y;  // after a trial step
    Lanes h2_plus_lifetime;
    Lanes excess;  // positive if the trial step changes a species by too much
    Lanes energy;  // at the end of the subcycle
  };
  using Storage = std::array<Workspace, batch_size>;
  using Batch = std::span<Workspace>;

  Batch prepare(std::span<CellVector> vectors, Storage& storage) const {
    for (std::size_t i = 0; i < vectors.size(); ++i) {
      Workspace& w = storage[i];
      w.gas = &vectors[i];
      w.per_particle = 1 / particle_count<carried>(w.gas->y);
      w.c.temperature = w.gas->energy * w.per_particle;
      w.index = TableIndex(w.c.temperature);
      if constexpr (Descriptor.is_dense) w.internal_energy = network_.internal_energy(w.c.temperature, w.gas->y);
    }
    return {storage.data(), vectors.size()};
  }

  static void set_conditions(const auto& network, Batch batch) {
    for (Workspace& w : batch) network.look_up(w.index, w.c);
    for (Workspace& w : batch) network.set_density(*w.gas, w.gas->y, w.gas->density, w.gas->energy, w.c);
    if constexpr (std::decay_t<decltype(network)>::includes(row::h2_dissociation_by_h2))
      if (network.processes.reactions && network.processes.heat)
        for (Workspace& w : batch) give_up_if_coupled(w, network.settings.tolerance);
    if constexpr (Descriptor.falls_back_on_rosenbrock())
      if (network.settings.shield_h2 && network.processes.reactions)
        for (Workspace& w : batch) give_up_if_shielded(w, network.rates(w.c), network.settings.tolerance);
  }

  // H2 that shields itself has no stable balance with the radiation, so a step longer than its lifetime lags by a
  // factor.
  static void give_up_if_shielded(Workspace& w, const Rates& k, double tolerance) {
    CellVector& gas = *w.gas;
    const Lanes lifetimes = k.of<row::lyman_werner>() * gas.density * gas.time_left;
    const Lanes::Mask shielded = both(w.c.lyman_werner_scale * gas.density<0.8, lifetimes> tolerance);
    gas.subcycles = choose(shielded, HUGE_VAL, gas.subcycles);
  }

  // Where H2 nears equilibrium with H, its binding energy ties it to the temperature, and an update of one with the
  // other frozen overshoots. The loop's gain is the molecules that dissociate, times their heat over the gas's, times
  // dln K / dln T.
  static void give_up_if_coupled(Workspace& w, double tolerance) {
    CellVector& gas = *w.gas;
    const Lanes coefficient = multiply_add(w.c.h2_dissociation, gas.y[HI], w.c.h2_self_dissociation * gas.y[H2I]);
    const Lanes dissociated = coefficient * gas.y[H2I] * gas.density * gas.time_left;
    const Lanes::Mask coupled =
        dissociated * square(fit::binding_temperature) > tolerance * gas.energy * w.c.temperature;
    gas.subcycles = choose(coupled, HUGE_VAL, gas.subcycles);
  }

  // Shares out a new energy between translation and the new molecules' rotation and vibration.
  Lanes settled(Lanes energy, const Workspace& w) const {
    if constexpr (!Descriptor.is_dense) return energy;
    return network_.temperature(energy + w.internal_energy, w.gas->y) * particle_count<carried>(w.gas->y);
  }

  [[gnu::noinline, gnu::flatten]] void take_subcycle(Batch batch) const {
    if constexpr (Descriptor.is_dense)  // whose chemical heat needs H- and H2+
      for (Workspace& w : batch) Net::equilibrate(network_.rates(w.c), w.gas->y);
    for (Workspace& w : batch) w.heat = network_.heat(w.c, w.gas->y);
    for (Workspace& w : batch) choose_subcycle(w);
    for (Workspace& w : batch) w.response = thermal_response(w.heat, w.n_dt, w.per_particle, w.gas->energy);
    for (Workspace& w : batch) {
      w.energy = w.gas->energy;
      if (!all(w.response.needs_midpoint)) step_from_start(w);
    }
    for (Workspace& w : batch)
      if (any(w.response.needs_midpoint)) move_to_midpoint(w);
    for (Workspace& w : batch)
      if (any(w.response.needs_midpoint)) step_from_midpoint(w);
    for (Workspace& w : batch) {
      CellVector& gas = *w.gas;
      const Lanes whole = gas.time_left * gas.density;
      gas.slow_branch = only_where(w.response.needs_midpoint, 1);
      gas.time_left = only_where(w.n_dt < whole, (whole - w.n_dt) * w.per_density);
      const Lanes energy = settled(w.energy, w);
      gas.density = network_.density_at(gas, energy);
      gas.energy = energy;
    }
  }

  void choose_subcycle(Workspace& w) const {
    w.per_density = w.c.per_density;
    const CellVector& gas = *w.gas;
    const double tolerance = network_.settings.tolerance;
    const Lanes compton_damping = network_.energy_per_erg * w.heat.compton_rate * w.per_particle;
    // A backward difference changes a quantity by rate dt / (1 + damping dt), so one near equilibrium sets no limit.
    const auto limiting_rate = [&](Lanes rate, Lanes damping, Lanes size) {
      return multiply_add(-tolerance, damping, magnitude(rate) / size);
    };
    Lanes fastest = larger(limiting_rate(network_.energy_per_erg * w.heat.net, compton_damping, gas.energy), 1e-200);
    if (network_.processes.reactions) {
      const Rates k = network_.rates(w.c);
      SpeciesVector& y = w.gas->y;
      w.h2_plus_lifetime = Net::equilibrate(k, y);
      for_each_species<watched>([&](auto s) {
        const Terms terms = terms_of<s>(k, y, w.h2_plus_lifetime);
        const Lanes rate = multiply_add(-terms.destruction, y[s], terms.creation);
        fastest = larger(limiting_rate(rate, terms.destruction, y[s] + negligible<s>(y)), fastest);
      });
    }
    w.n_dt = smaller(tolerance / fastest, gas.time_left * gas.density);
  }

  // Species are copied one by one, since the compiler keeps an array in memory if it is ever copied whole.
  static void copy(const SpeciesVector& from, SpeciesVector& to) {
    for_each_species<lasting | Descriptor.equilibrium_set>([&](auto s) { to[s] = from[s]; });
  }

  // Sets the species of the chosen lanes, or of the others.
  template <bool Chosen>
  static void keep(Lanes::Mask mask, const SpeciesVector& y, SpeciesVector& kept) {
    if (Chosen ? all(mask) : !any(mask)) return for_each_species<lasting>([&](auto s) { kept[s] = y[s]; });
    for_each_species<lasting>(
        [&](auto s) { kept[s] = choose(mask, Chosen ? y[s] : kept[s], Chosen ? kept[s] : y[s]); });
  }

  void step_from_start(Workspace& w) const {
    SpeciesVector y;
    copy(w.gas->y, y);
    if (network_.processes.reactions) react(network_.rates(w.c), w.h2_plus_lifetime, w.n_dt, y);
    // Eq. 31 ionizes the new atoms with the old electrons. The heat must do likewise, to be right for each ionization.
    const Lanes electrons = w.gas->y[electron];
    const auto by_atoms = [&](const SpeciesVector& atoms) {
      return multiply_add(-electrons, Net::bound_cooling(w.c, atoms, electrons), network_.photoheating(w.c, atoms));
    };
    const Lanes net = w.heat.net + (by_atoms(y) - by_atoms(w.gas->y));
    w.energy = multiply_add(net, w.response.per_rate, w.gas->energy);
    keep<false>(w.response.needs_midpoint, y, w.gas->y);
  }

  // Where the temperature moves by much of the tolerance, coefficients from the start of the subcycle would make the
  // cooling time too long by as much. This function and the next take them from its middle.
  void move_to_midpoint(Workspace& w) const {
    const CellVector& gas = *w.gas;
    const Lanes energy = multiply_add(0.5, w.heat.net * w.response.per_rate, gas.energy);
    network_.set_temperature(energy * w.per_particle, w.c);
    network_.set_density(gas, gas.y, network_.density_at(gas, energy), energy, w.c);
  }

  void step_from_midpoint(Workspace& w) const {
    CellVector& gas = *w.gas;
    SpeciesVector y;
    copy(gas.y, y);
    const Lanes n_dt = network_.processes.isobaric ? w.n_dt * (w.c.density / gas.density) : w.n_dt;
    const Rates k = network_.rates(w.c);
    if (network_.processes.reactions) react(k, Net::equilibrate(k, y), n_dt, y);
    keep<true>(w.response.needs_midpoint, y, gas.y);
    const Lanes change = network_.energy_per_erg * n_dt * network_.heat(w.c, y).net;
    w.energy = choose(w.response.needs_midpoint, gas.energy + larger(change, -0.75 * gas.energy), w.energy);
  }

  // Cooling is explicit, as in the paper, except where heating balances it: there it would overshoot and never settle.
  ThermalResponse thermal_response(const ThermalRates& heat, Lanes n_dt, Lanes per_particle, Lanes energy) const {
    const Lanes per_rate = network_.energy_per_erg * n_dt;
    const Lanes balance = smaller(heat.heating, heat.cooling) / (heat.cooling + 1e-200);
    const Lanes stiffness = per_rate * per_particle * multiply_add(heat.cooling_slope, balance, heat.compton_rate);
    const Lanes::Mask changes_much =
        per_rate * larger(heat.cooling + heat.cooling, heat.heating) > 0.5 * network_.settings.tolerance * energy;
    return {per_rate * relaxation(stiffness), both(changes_much, stiffness < 0.5)};
  }

  // Tries one subcycle over the whole step. Returns false if that changes the species of every cell by too much.
  bool try_whole_step(const auto& network, Batch batch) const {
    set_conditions(network, batch);
    for (Workspace& w : batch) w.h2_plus_lifetime = network.equilibrate(network.rates(w.c), w.gas->y);
    for (Workspace& w : batch) try_reactions(network, w);
    if (std::ranges::all_of(batch, [](const Workspace& w) { return all(w.excess > 0); })) return false;
    for (Workspace& w : batch) w.heat = network.heat(w.c, w.y);
    for (Workspace& w : batch) accept_small_changes(w);
    return true;
  }

  template <class Part>
  void try_reactions(const Part& network, Workspace& w) const {
    const SpeciesVector& start = w.gas->y;
    SpeciesVector y;
    copy(start, y);
    for_each_species<carried & ~Part::carried>([&](auto s) { y[s] = 0; });
    Lanes excess = -1;
    w.n_dt = w.gas->time_left * w.gas->density;
    if (network.processes.reactions) {
      const Rates k = network.rates(w.c);
      const auto watch = [&](auto s) {
        const Lanes scale = start[s] + negligible<s>(start);
        excess = larger(multiply_add(-network.settings.tolerance, scale, magnitude(y[s] - start[s])), excess);
      };
      for_each_species<common>([&](auto s) {
        if constexpr (!Part::changes(s)) return;
        y[s] = backward_difference(terms_of<s, Part>(k, y, w.h2_plus_lifetime), y[s], w.n_dt);
        watch(s);
      });
      react_traces<Part>(k, w.n_dt, y);
      for_each_species<watched & traces>(watch);
      fix_constraints<Part::carried>(y, network.totals);
    }
    for_each_species<lasting | (Descriptor.is_dense ? intermediates : 0)>([&](auto s) { w.y[s] = y[s]; });
    w.excess = excess;
  }

  void accept_small_changes(Workspace& w) const {
    CellVector& gas = *w.gas;
    const ThermalResponse response = thermal_response(w.heat, w.n_dt, w.per_particle, gas.energy);
    // The change is judged undamped but for Compton scattering, whose damping is exact.
    const Lanes per_rate = network_.energy_per_erg * w.n_dt;
    const Lanes allowed =
        network_.settings.tolerance * gas.energy * multiply_add(per_rate * w.per_particle, w.heat.compton_rate, 1);
    const Lanes::Mask accepted =
        both(choose(response.needs_midpoint, 1, w.excess) <= 0, magnitude(w.heat.net) * per_rate <= allowed);
    keep<true>(accepted, w.y, gas.y);
    Lanes energy = gas.energy + only_where(accepted, w.heat.net * response.per_rate);
    if constexpr (Descriptor.is_dense) energy = choose(accepted, settled(energy, w), energy);
    gas.density = network_.density_at(gas, energy);
    gas.energy = energy;
    gas.time_left -= only_where(accepted, gas.time_left);
  }

  // Eq. 31. Destruction is implicit, so however long the step no abundance turns negative.
  static Lanes backward_difference(const Terms& terms, Lanes abundance, Lanes n_dt) {
    return multiply_add(terms.creation, n_dt, abundance) * (1 / multiply_add(terms.destruction, n_dt, 1));
  }

  // Below this abundance a species may change by more than the tolerance.
  template <int S>
  Lanes negligible(const SpeciesVector& y) const {
    constexpr int e = element_of(S);
    if constexpr (is_trace(S)) return 1e-10;
    if constexpr (elements[e].atom == HI) return S == HI ? 1e-6 : S == HII ? 1e-10 : 1e-9;
    if constexpr (properties[S].charge == 0) return 1e-3 * network_.totals[e] + 1e-10;
    return multiply_add(1e-3 * network_.totals[e], y[electron], 1e-10);
  }

  // H+ and H2 that turn into H2+ mostly come straight back. Counted on both sides of eq. 31, that idle cycle would
  // hold them still whenever it is faster than the step.
  template <int S, class Sums = Net>
  static Terms terms_of(const Rates& k, const SpeciesVector& y, Lanes h2_plus_lifetime) {
    const Terms all{Sums::template creation<S>(k, y), Sums::template destruction<S>(k, y)};
    if constexpr (!contains(Descriptor.equilibrium_set, H2II) || (S != HII && S != H2I)) return all;
    const Lanes cycle =
        Sums::template conversion<S, H2II>(k, y) * Sums::template conversion<H2II, S>(k, y) * h2_plus_lifetime;
    return {larger(multiply_add(-cycle, y[S], all.creation), 0), larger(all.destruction - cycle, 0)};
  }

  // Updates the species in the paper's order: atoms and ions, then electrons and intermediates, then molecules.
  void react(const Rates& k, Lanes h2_plus_lifetime, Lanes n_dt, SpeciesVector& y) const {
    for_each_species<common & ~polyatomic>(
        [&](auto s) { y[s] = backward_difference(terms_of<s>(k, y, h2_plus_lifetime), y[s], n_dt); });
    if constexpr ((carried & polyatomic) != 0) {
      y[electron] = electrons_from_charge<carried>(y);
      const Lanes lifetime = Net::equilibrate(k, y);
      for_each_species<common & polyatomic>(
          [&](auto s) { y[s] = backward_difference(terms_of<s>(k, y, lifetime), y[s], n_dt); });
    }
    react_traces<Net>(k, n_dt, y);
    fix_constraints<carried>(y, network_.totals);
  }

  // The forms of deuterium turn into each other far faster than a subcycle, so one after another they would hardly
  // move. But their equations are linear, and are solved together. The elimination only adds positive terms.
  template <class Sums>
  static void react_traces(const Rates& k, Lanes n_dt, SpeciesVector& y) {
    if constexpr ((carried & traces) != 0) {
      constexpr int count = std::popcount(traces);
      std::array<std::array<Lanes, count>, count> flow;  // from one form to another, for each particle
      std::array<Lanes, count> amount, kept, per_loss;
      unrolled<count>([&](auto i) {
        amount[i] = y[member(traces, i)];
        kept[i] = 1;
        unrolled<count>(
            [&](auto j) { flow[i][j] = n_dt * Sums::template conversion<member(traces, i), member(traces, j)>(k, y); });
      });
      for (int last = count - 1; last >= 0; --last) {
        Lanes loss = kept[last];
        for (int j = 0; j < last; ++j) loss += flow[last][j];
        per_loss[last] = 1 / loss;
        for (int i = 0; i < last; ++i) {
          const Lanes through = flow[i][last] * per_loss[last];
          amount[i] = multiply_add(flow[last][i] * per_loss[last], amount[last], amount[i]);
          kept[i] = multiply_add(through, kept[last], kept[i]);
          for (int j = 0; j < last; ++j) flow[i][j] = multiply_add(through, flow[last][j], flow[i][j]);
        }
      }
      unrolled<count>([&](auto j) {
        for (int i = 0; i < j; ++i) amount[j] = multiply_add(flow[i][j], amount[i], amount[j]);
        y[member(traces, j)] = amount[j] *= per_loss[j];
      });
    }
  }

  // (1 - exp(-x)) / x, to second order and for large x.
  static Lanes relaxation(Lanes x) {
    const Lanes half = multiply_add(0.5, x, 1);
    return half / multiply_add(x, half, 1);
  }

  const Net network_;
  const ColdNetwork<Descriptor> cold_;
};

Report advance_by_bdf(const SolverCall& call) {
  return with_fast_descriptor(call.settings, [&]<NetworkDescriptor Descriptor>() {
    return Subcycling<Bdf, Descriptor>(call).advance(call.runs, call.dt);
  });
}

}  // namespace phanes::chemistry

#include "phanes/chemistry/subcycling.hpp"
#include "phanes/core/elementary.hpp"

namespace phanes::chemistry {

// An exponential midpoint rule for atoms and ions under ionizing radiation. At a fixed temperature and density of
// electrons their equations are linear, and are solved exactly. So a subcycle need not follow a species down by powers
// of ten, nor hold it near its equilibrium. A trial guesses the means of those two over the subcycle, and is accepted
// if the result hardly depends on how far they stray from the guess.
template <NetworkDescriptor Descriptor>
class Photoionized {
 public:
  using Net = Network<Descriptor>;

  explicit Photoionized(const SolverCall& call) : network_(call) {}

  double subcycle_limit() const {
    return 0.02 * network_.settings.patience * default_tolerance(Method::bdf) / network_.settings.tolerance;
  }

  // Tries the whole step. Returns false, since that does not count as a subcycle.
  bool begin(std::span<CellVector> vectors) const {
    for (CellVector& gas : vectors) make_first_guess(gas);
    try_subcycle<true>(vectors);
    return false;
  }

  void subcycle(std::span<CellVector> vectors) const { try_subcycle<false>(vectors); }

 private:
  static constexpr SpeciesSet carried = Net::carried;

  // The errors that a subcycle may leave in a species and in the energy, over the tolerance.
  static constexpr double species_error = 0.3, energy_error = 0.1;

  // Recombination goes nearly as this power of the temperature. The slopes here are good to the share below.
  static constexpr double recombination_slope = -0.7, slope_error = 0.15;

  // An atom or an ion, the next ion, and the energy between them in kelvin.
  struct Stage {
    Species lower, upper;
    double ionization_temperature;
  };
  static constexpr std::array stages{Stage{HI, HII, 1.58e5}, Stage{HeI, HeII, 2.85e5}, Stage{HeII, HeIII, 6.31e5}};

  // Rates and amounts are per subcycle.
  struct StageRates {
    Lanes up, down;
    Lanes recombinations, collisions;  // over the rarer side, and over 1 + z/2 + z^2/6 for z = up + down
    Lanes rarer;
  };

  // How the true history of the temperature or the electrons differs from the guess, as relative changes.
  struct Departure {
    Lanes offset;  // of the mean from the guess
    Lanes trend;   // of the end from the mean
  };

  // The intermediate results for one vector of cells.
  struct Trial {
    Conditions c;
    Lanes dt, n_dt;
    std::array<StageRates, stages.size()> of;
    SpeciesVector mean, end;
    Lanes heating_by_recombination;  // the photoheating of what has recombined during the subcycle
    Lanes at_once, steady, slope;    // of the net heating
    Lanes uncertain, cooled_early;   // the parts of it that depend on the guess
    Lanes energy, temperature, mean_temperature;
    Lanes per_temperature;  // the inverse of the least of those and the guess
    Departure of_temperature, of_electrons;
    Lanes feedback;                // of the guessed electrons on their mean
    Lanes error, error_by_length;  // over what is allowed. The second is what a perfect guess would leave
  };

  // Of exp(-z t) for t from 0 to 1.
  struct Decay {
    Decay(Lanes z, Lanes per_z) : end(exponential(-z)), mean(choose(z < 1e-5, 1 - 0.5 * z, (1 - end) * per_z)) {}
    Lanes end, mean;
  };

  // Thin gas warms by photoheating less Compton cooling, which need no table. If they are fast, cooling balances them.
  void make_first_guess(CellVector& gas) const {
    Conditions c;
    const Lanes per_particle = 1 / particle_count<carried>(gas.y);
    c.temperature = gas.energy * per_particle;
    network_.set_density(gas, gas.y, gas.density, gas.energy, c);
    const Lanes net = network_.photoheating(c, gas.y) + network_.compton_heating(c, gas.y);
    const Lanes warming = 0.5 * network_.energy_per_erg * gas.density * gas.time_left * per_particle * net;
    gas.guessed_temperature = c.temperature + only_where(magnitude(warming) < 0.1 * c.temperature, warming);
    gas.guessed_electrons = gas.y[electron];
    gas.next_step = gas.time_left;
  }

  // Each loop here is short, so that the processor can overlap the waits of several vectors.
  template <bool IsFirst>
  void try_subcycle(std::span<CellVector> vectors) const {
    std::array<Trial, batch_size> trials;
    const auto for_each = [&](auto stage) {
      for (std::size_t i = 0; i < vectors.size(); ++i) stage(vectors[i], trials[i]);
    };
    for_each([&](const CellVector& gas, Trial& t) { network_.set_temperature(gas.guessed_temperature, t.c); });
    for_each([&](const CellVector& gas, Trial& t) { find_rates(gas, t); });
    for_each([&](const CellVector& gas, Trial& t) { ionize_hydrogen(gas.y, t); });
    for_each([&](const CellVector& gas, Trial& t) { ionize_helium(gas.y, t); });
    for_each([&](const CellVector& /*gas*/, Trial& t) { count_reactions(t); });
    for_each([&](const CellVector& gas, Trial& t) { find_heating(gas.y, t); });
    for_each([&](const CellVector& gas, Trial& t) { heat(gas.energy, t); });
    for_each([&](const CellVector& gas, Trial& t) { find_departures(gas.guessed_electrons, t); });
    for_each([&](const CellVector& /*gas*/, Trial& t) { correct(t); });
    for_each([&](CellVector& gas, const Trial& t) { conclude<IsFirst>(t, gas); });
  }

  void find_rates(const CellVector& gas, Trial& t) const {
    constexpr double slowest = 1e-30;  // so that an equilibrium exists
    network_.set_density(gas, gas.y, gas.density, gas.energy, t.c);
    t.dt = smaller(gas.next_step, gas.time_left);
    t.n_dt = t.dt * gas.density;
    SpeciesVector y;
    for_each_species<carried>([&](auto s) { y[s] = gas.y[s]; });
    y[electron] = gas.guessed_electrons;
    const Rates k = network_.rates(t.c);
    unrolled<stages.size()>([&](auto i) {
      t.of[i].up = multiply_add(Net::template conversion<stages[i].lower, stages[i].upper>(k, y), t.n_dt, slowest);
      t.of[i].down = multiply_add(Net::template conversion<stages[i].upper, stages[i].lower>(k, y), t.n_dt, slowest);
    });
  }

  static void ionize_hydrogen(const SpeciesVector& y, Trial& t) {
    const Lanes z = t.of[0].up + t.of[0].down;
    const Lanes per_z = 1 / z;
    const Decay decay(z, per_z);
    const Lanes excess = (t.of[0].up * y[HI] - t.of[0].down * y[HII]) * per_z;  // of atoms, over their equilibrium
    const Lanes equilibrium = t.of[0].down * per_z;
    t.mean[HI] = multiply_add(excess, decay.mean, equilibrium);
    t.end[HI] = multiply_add(excess, decay.end, equilibrium);
    t.mean[HII] = multiply_add(excess, 1 - decay.mean, y[HII]);
    t.end[HII] = multiply_add(excess, 1 - decay.end, y[HII]);
  }

  // The excesses u of He and He++ over their equilibria obey u' = -M u. With M's two eigenvalues, a function of it is
  // f(slow) + (M - slow) (f(fast) - f(slow)) / (fast - slow).
  void ionize_helium(const SpeciesVector& y, Trial& t) const {
    const double total = network_.totals[element_of(HeI)];
    const Lanes first = t.of[1].up + t.of[1].down, second = t.of[2].up + t.of[2].down;  // M's diagonal
    const Lanes determinant = multiply_add(t.of[1].up, second, t.of[1].down * t.of[2].down);
    const Lanes per_determinant = 1 / determinant;
    const Lanes least_gap = 1e-4 * (first + second);
    const Lanes gap =
        square_root(larger(multiply_add(4 * t.of[1].down, t.of[2].up, square(first - second)), square(least_gap)));
    const Lanes fast = 0.5 * (first + second + gap);
    const Lanes per_fast = 1 / fast, per_gap = 1 / gap;
    const Lanes slow = determinant * per_fast;
    const Decay of_fast(fast, per_fast), of_slow(slow, fast * per_determinant);
    const Lanes atoms = total * t.of[1].down * t.of[2].down * per_determinant;
    const Lanes nuclei = total * t.of[1].up * t.of[2].up * per_determinant;
    const Lanes u = y[HeI] - atoms, v = y[HeIII] - nuclei;
    const Lanes fast_u = multiply_add(first - slow, u, t.of[1].down * v) * per_gap;
    const Lanes fast_v = multiply_add(second - slow, v, t.of[2].up * u) * per_gap;
    const auto set = [&](SpeciesVector& to, Lanes by_fast, Lanes by_slow) {
      to[HeI] = atoms + multiply_add(fast_u, by_fast - by_slow, u * by_slow);
      to[HeIII] = nuclei + multiply_add(fast_v, by_fast - by_slow, v * by_slow);
      to[HeII] = total - to[HeI] - to[HeIII];
      for_each_species<carried>([&](auto s) { to[s] = larger(to[s], 0); });  // against rounding
      to[electron] = electrons_from_charge<carried>(to);
    };
    set(t.mean, of_fast.mean, of_slow.mean);
    set(t.end, of_fast.end, of_slow.end);
  }

  void count_reactions(Trial& t) const {
    SpeciesVector recombined;  // in the mean over the subcycle
    unrolled<stages.size()>([&](auto i) {
      constexpr Stage stage = stages[i];
      StageRates& of = t.of[i];
      const double negligible = i == 0 ? 1e-6 : 1e-3 * network_.totals[element_of(HeI)] + 1e-10;
      const Lanes z = of.up + of.down, half = multiply_add(z, 1.0 / 6, 0.5);
      of.rarer = smaller(t.end[stage.lower], t.end[stage.upper]) + negligible;
      const Lanes scale = 1 / (multiply_add(z, half, 1) * of.rarer);
      of.recombinations = of.down * t.mean[stage.upper] * scale;
      of.collisions = (of.up - (*t.c.photo)[i] * t.c.ionizing_scale * t.n_dt) * t.mean[stage.lower] * scale;
      recombined[stage.lower] = of.recombinations * of.rarer * half;
    });
    t.heating_by_recombination = network_.photoheating(t.c, recombined);
  }

  // Some of what the species give on the way to their last values counts as coming at once, so that its mean time is
  // right. The rest is steady.
  void find_heating(const SpeciesVector& y, Trial& t) const {
    const ThermalRates mean = network_.heat(t.c, t.mean), last = network_.heat(t.c, t.end);
    const Lanes fall = magnitude(network_.photoheating(t.c, y) - last.heating) + 1e-200;
    const Lanes duration = smaller(magnitude(mean.heating - last.heating) / fall, 0.5);
    t.at_once = multiply_add(duration, multiply_add(4.0 / 3, duration, -2), 1) * (mean.net - last.net);
    t.steady = mean.net - t.at_once;
    t.slope =
        mean.cooling_slope + mean.compton_rate - recombination_slope * t.heating_by_recombination / t.c.temperature;
    t.uncertain = multiply_add(mean.cooling_slope, t.c.temperature, mean.cooling) + t.heating_by_recombination;
    t.cooled_early = magnitude(mean.cooling - last.cooling);
  }

  // The steady rate is linear in the temperature about the guess, so the energy relaxes exponentially too.
  void heat(Lanes energy, Trial& t) const {
    const Lanes per_rate = network_.energy_per_erg * t.n_dt;
    const Lanes start = multiply_add(t.at_once, per_rate, energy);
    const Lanes particles = particle_count<carried>(t.mean), last_particles = particle_count<carried>(t.end);
    const Lanes per_both = 1 / (particles * last_particles);
    const Lanes per_particle = last_particles * per_both;
    const Lanes z = per_rate * t.slope * per_particle;
    const Lanes change = multiply_add(z, t.c.temperature * particles - start, t.steady * per_rate);
    const Lanes damping = 1 / multiply_add(z, multiply_add(0.5, z, 1), 1);
    const Lanes lasting = multiply_add(0.5, z, 1) * damping;  // (1 - exp(-z)) / z, to second order and for large z
    t.energy = multiply_add(change, lasting, start);
    t.temperature = t.energy * particles * per_both;
    t.mean_temperature = multiply_add(change, multiply_add(0.5, z, 0.5) * damping, start) * per_particle;
    t.uncertain *= per_rate * lasting;
    t.cooled_early *= per_rate;
  }

  void find_departures(Lanes guessed_electrons, Trial& t) const {
    const auto departure = [](Lanes guess, Lanes mean, Lanes end, Lanes scale) {
      return Departure{(mean - guess) * scale, (end - mean) * scale};
    };
    t.per_temperature = 1 / smaller(smaller(t.temperature, t.mean_temperature), t.c.temperature);
    const Lanes per_electron = 1 / (smaller(smaller(t.end[electron], t.mean[electron]), guessed_electrons) + 1e-10);
    t.of_temperature = departure(t.c.temperature, t.mean_temperature, t.temperature, t.per_temperature);
    t.of_electrons = departure(guessed_electrons, t.mean[electron], t.end[electron], per_electron);
    t.feedback =
        t.of[0].recombinations * t.of[0].rarer * multiply_add(t.of[0].up + t.of[0].down, 1.0 / 6, 1) * per_electron;
    const Lanes per_energy = 1 / (energy_error * network_.settings.tolerance * t.energy);
    t.uncertain *= per_energy;
    t.cooled_early *= per_energy;
  }

  // Corrects the last abundances for the departures, to first order, and estimates the errors that are left.
  void correct(Trial& t) const {
    const Lanes missed = magnitude(t.of_temperature.offset) + magnitude(t.of_electrons.offset);
    const Lanes varied = magnitude(t.of_temperature.trend) + magnitude(t.of_electrons.trend);
    Lanes of_species = 0;
    unrolled<stages.size()>([&](auto i) {
      constexpr Stage stage = stages[i];
      const StageRates& of = t.of[i];
      const Lanes sixth = (of.up + of.down) * (1.0 / 6);
      const auto lasting = [&](const Departure& d) { return multiply_add(sixth, d.offset + d.trend, d.offset); };
      const Lanes collision_slope = multiply_add(stage.ionization_temperature, t.per_temperature, 0.3);
      const Lanes by_temperature = recombination_slope * of.recombinations - collision_slope * of.collisions;
      const Lanes more = multiply_add(by_temperature, lasting(t.of_temperature),
                                      (of.recombinations - of.collisions) * lasting(t.of_electrons));
      const Lanes moved = larger(smaller(more * of.rarer, t.end[stage.upper]), -t.end[stage.lower]);
      t.end[stage.lower] += moved;
      t.end[stage.upper] -= moved;
      const Lanes steepness = collision_slope + 1;
      const Lanes left = multiply_add(of.collisions * steepness, multiply_add(steepness, missed + varied, slope_error),
                                      of.recombinations * (missed + varied + slope_error));
      of_species = larger(multiply_add(left, sixth, left), of_species);
    });
    fix_constraints<carried>(t.end, network_.totals);
    of_species *= 1 / (species_error * network_.settings.tolerance);
    const Lanes by_length =
        larger(of_species * varied, multiply_add(t.uncertain, square(varied), 0.1 * t.cooled_early));
    t.error_by_length = choose(t.per_temperature > 0, by_length, 1e4);
    t.error = multiply_add(larger(of_species, magnitude(t.uncertain)), missed, t.error_by_length);
  }

  // A first trial that fails only by its guess is repeated at its length.
  template <bool IsFirst>
  void conclude(const Trial& t, CellVector& gas) const {
    const Lanes::Mask accepted = t.error <= 1;
    const auto for_state = [&](auto pick) {
      for_each_species<carried | set_of(electron)>([&](auto s) { gas.y[s] = pick(t.end[s], gas.y[s]); });
      gas.energy = pick(t.energy, gas.energy);
      gas.time_left = pick(gas.time_left - t.dt, gas.time_left);
    };
    if (all(both(accepted, t.dt >= gas.time_left))) return for_state([](Lanes now, Lanes) { return now; });
    // Dense gas that is partly neutral recombines so fast that guesses of its electrons would oscillate.
    if (IsFirst) gas.subcycles = choose(both(t.error > 1, t.feedback > 0.4), HUGE_VAL, gas.subcycles);
    plan_next_trial(t, accepted, IsFirst ? choose(t.error_by_length < 1, 0, t.error_by_length) : t.error, gas);
    for_state([&](Lanes now, Lanes before) { return choose(accepted, now, before); });
  }

  // The next guess comes from this trial's means, whether it goes on from the end or starts again.
  void plan_next_trial(const Trial& t, Lanes::Mask accepted, Lanes error, CellVector& gas) const {
    const Lanes growth = smaller(0.85 / square_root(choose(error < 25, error, 25)), 3);
    const Lanes dt = smaller(t.dt * growth, gas.time_left - only_where(accepted, t.dt));
    const Lanes ratio = dt / t.dt;
    const auto guess = [&](Lanes start, Lanes mean, Lanes end) {
      const Lanes from = choose(accepted, end, start);
      return larger(multiply_add(choose(accepted, end - mean, mean - start), ratio, from), 0.5 * from);
    };
    gas.guessed_temperature = guess(gas.energy / particle_count<carried>(gas.y), t.mean_temperature, t.temperature);
    gas.guessed_electrons = guess(gas.y[electron], t.mean[electron], t.end[electron]);
    gas.next_step = dt;
  }

  const Net network_;
};

Report advance_photoionized(const SolverCall& call) {
  return Subcycling<Photoionized, six_species>(call).advance(call.runs, call.dt);
}

}  // namespace phanes::chemistry

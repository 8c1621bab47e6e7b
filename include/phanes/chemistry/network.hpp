#pragma once

#include "phanes/chemistry/constraints.hpp"
#include "phanes/chemistry/kinetics.hpp"
#include "phanes/chemistry/methods.hpp"
#include "phanes/chemistry/special_rates.hpp"

namespace phanes::chemistry {

// A Photoionization for each cell of a vector.
using PhotoRates = std::array<Lanes, Photoionization{}.size()>;

inline PhotoRates photo_rates_of(const Radiation& radiation) {
  return {radiation.rates[0],   radiation.rates[1],   radiation.rates[2],
          radiation.heating[0], radiation.heating[1], radiation.heating[2]};
}

// The state of one SIMD vector of cells during a step.
struct CellVector {
  SpeciesVector y;
  Lanes energy;       // p / (k n_H): the temperature times the particles per hydrogen nucleus
  Lanes density;      // n_H, 1/cm^3
  Lanes time_left;    // s
  Lanes next_step;    // the subcycle that the method proposes, s
  Lanes slow_branch;  // 1 where the last subcycle took a slower branch, which the whole vector then waits for
  Lanes subcycles;    // so far. A method gives up on a cell by making this infinite
  Lanes guessed_temperature, guessed_electrons;  // of their means over the next subcycle, for Photoionized
  PhotoRates photo;                              // set only where the radiation differs from cell to cell
};

// A method gets a batch of vectors at once: enough to overlap their work, and few enough for the first-level cache.
inline constexpr Index batch_size = std::max<Index>(32 / Lanes::count, 2);

// What the reaction and cooling rates need to know of a vector of cells, besides their species.
struct Conditions {
  Lanes temperature;
  LaneTable<column::count>::Values at;  // the coefficients at that temperature
  Lanes density, per_density;
  Lanes ionizing_scale, lyman_werner_scale;     // the fractions that shielding transmits, over the density
  Lanes h2_dissociation, h2_self_dissociation;  // the coefficients of H2 + H and H2 + H2, which depend on the density
  const PhotoRates* photo;                      // the cells' own or the call's, so that local rates cost no arithmetic
};

// Coefficients by reaction, scaled so that with abundances y a reaction runs at n_H k y y ... per hydrogen nucleus.
// This is only a view of the conditions, which must outlive it.
struct Rates {
  Lanes operator[](auto constant_row) const { return of<constant_row>(); }

  template <int Row>
  Lanes of() const {
    constexpr Reaction r = reactions[Row];
    if constexpr (r.is_radiative() && r.driven_as < Radiation::first_reaction + std::ssize(Radiation::heated)) {
      static_assert(r.is(hi_shielded));
      return (*c.photo)[r.driven_as - Radiation::first_reaction] * c.ionizing_scale;
    } else if constexpr (r.is_radiative()) {
      const Lanes unless_ionizing = r.is(h2_shielded) ? c.lyman_werner_scale : c.per_density;
      return radiation.rate(r.driven_as) * (r.is(hi_shielded) ? c.ionizing_scale : unless_ionizing);
    } else if constexpr (Row == row::h2_dissociation_by_h) {
      return c.h2_dissociation;
    } else if constexpr (Row == row::h2_dissociation_by_h2) {
      return c.h2_self_dissociation;
    } else {
      constexpr int place = column::of(Row);
      return r.reactants.size == 3 ? c.at[place] * c.density : c.at[place];
    }
  }

  const Conditions& c;
  const Radiation& radiation;
};

// Heating and cooling rates, in erg/s per hydrogen nucleus, over n_H.
struct ThermalRates {
  Lanes heating;  // by radiation, the CMB's in the lines of HD too, and by the formation of H2
  Lanes cooling;
  Lanes cooling_slope;  // its approximate derivative by temperature
  Lanes compton_rate;   // the Compton heating per kelvin that the CMB is warmer than the gas
  Lanes net;
};

// The right-hand sides that all three solvers share, for one call's radiation.
template <NetworkDescriptor Descriptor>
class Network : public Kinetics<Descriptor> {
 public:
  explicit Network(const SolverCall& call)
      : settings(call.settings),
        processes(call.processes),
        totals(element_totals(settings)),
        energy_per_erg(processes.heat
                           ? grueneisen(settings) / constants::boltzmann / (processes.isobaric ? settings.gamma : 1)
                           : 0),
        tables_(call.tables),
        radiation_(call.radiation),
        uniform_(photo_rates_of(radiation_)),
        is_local_(call.cells.has_local_radiation()),
        compton_(settings.cooling[compton] ? 1.017e-37 * square(square(radiation_.cmb_temperature)) : 0),
        shielding_density_(settings.shield_hi ? hi_shielding_density(photo_rate(row::h_photoionization)) : 0),
        hd_at_cmb_(Descriptor.has(HDI) && settings.hd_cooling && radiation_.cmb_temperature > 0
                       ? std::array{hd_in_lte(radiation_.cmb_temperature), hd_by_h(radiation_.cmb_temperature)}
                       : std::array{0.0, 0.0}) {}

  // Sets all that depends on temperature alone.
  void look_up(const TableIndex& index, Conditions& c) const {
    tables_.coefficients.template look_up<0, column::end_for(Descriptor)>(index, c.at);
  }

  void set_temperature(Lanes temperature, Conditions& c) const {
    c.temperature = temperature;
    look_up(TableIndex(temperature), c);
  }

  // Sets the rest of the conditions. The temperature must be set first.
  void set_density(const CellVector& gas, const SpeciesVector& y, Lanes density, Lanes energy, Conditions& c) const {
    c.density = density;
    c.photo = is_local_ ? &gas.photo : &uniform_;
    c.ionizing_scale = c.per_density = 1 / density;
    if (shielding_density_ > 0) {  // that density goes as the rate to the power 2/3
      const Lanes scaled = is_local_ ? density * power(gas.photo[0] / uniform_[0], -2.0 / 3) : density;
      c.ionizing_scale *= hi_shielding(scaled, c.temperature, shielding_density_);
    }
    if constexpr (Descriptor.has(H2I)) {
      constexpr int tabulated = column::of(row::h2_dissociation_by_h);
      constexpr bool dissociates = Network::includes(row::h2_dissociation_by_h);
      const auto modern = [&] { return h2_dissociation(tables_, c.temperature, y[HI] * density); };
      c.h2_dissociation = !dissociates ? 0 : settings.rates != RateSet::abel97 ? modern() : c.at[tabulated];
      if constexpr (Network::includes(row::h2_dissociation_by_h2)) balance_dissociation(c);
      c.lyman_werner_scale = c.per_density;
      if (settings.shield_h2 && photo_rate(row::lyman_werner) > 0)
        c.lyman_werner_scale *= h2_shielding(settings, y[H2I], density, c.temperature, energy);
    }
  }

  Rates rates(const Conditions& c) const { return {c, radiation_}; }

  Lanes photoheating(const Conditions& c, const SpeciesVector& y) const {
    const Lanes* heating = c.photo->data() + Radiation::heated.size();
    return c.ionizing_scale * multiply_add(heating[0], y[HI], multiply_add(heating[1], y[HeI], heating[2] * y[HeII]));
  }

  // What each electron loses to H, He and He+, mostly by exciting and ionizing them.
  static Lanes bound_cooling(const Conditions& c, const SpeciesVector& y, Lanes electrons) {
    const Lanes* with = &c.at[column::atomic_cooling];
    const Lanes of_he_plus = multiply_add(with[with_he_plus_and_e], electrons * c.density, with[with_he_plus]);
    return multiply_add(with[with_h], y[HI], multiply_add(with[with_he], y[HeI], of_he_plus * y[HeII]));
  }

  Lanes compton_heating(const Conditions& c, const SpeciesVector& y) const {
    return compton_rate(c, y) * (radiation_.cmb_temperature - c.temperature);
  }

  // Eqs. 14 and 15.
  ThermalRates heat(const Conditions& c, const SpeciesVector& y) const {
    const Lanes* with = &c.at[column::atomic_cooling];
    ThermalRates sum{.heating = 0, .cooling = y[electron] * (with[with_h_plus] * y[HII]), .cooling_slope = 0};
    if constexpr (Descriptor.has(HeIII))
      sum.cooling = multiply_add(y[electron] * with[with_he_plus_plus], y[HeIII], sum.cooling);
    Lanes logarithmic_slope = 0.5 * sum.cooling;
    if constexpr (Network::includes(row::h_ionization)) {  // atoms are excited only where they can be ionized
      sum.heating = photoheating(c, y);
      sum.cooling = multiply_add(y[electron], bound_cooling(c, y, y[electron]), sum.cooling);
      sum.cooling_slope =
          y[electron] * multiply_add(c.at[column::slope_with_h], y[HI], c.at[column::slope_with_he_plus] * y[HeII]);
    }
    if constexpr (Descriptor.has(H2I)) {
      add_molecular_radiation(c, y, sum, logarithmic_slope);
      if (settings.cooling[h2_formation] &&
          (Descriptor.is_dense ? processes.reactions : settings.rates == RateSet::modern))
        add_chemical_heat(c, y, sum, logarithmic_slope);
    }
    // Cooling fades below the tables, so the energy needs no floor, and faster below 1e-10 K, so it cannot underflow.
    sum.cooling *= smaller(c.temperature, 1) * smaller(magnitude(1e10 * c.temperature), 1);
    sum.cooling_slope += logarithmic_slope / c.temperature;
    sum.compton_rate = compton_rate(c, y);
    sum.net = multiply_add(sum.compton_rate, radiation_.cmb_temperature - c.temperature, sum.heating - sum.cooling);
    return sum;
  }

  // The density that the gas would have at another energy.
  Lanes density_at(const CellVector& gas, Lanes energy) const {
    return processes.isobaric ? gas.density * (gas.energy / energy) : gas.density;
  }

  // The heat that H2's rotation and vibration hold, in the unit of CellVector::energy.
  Lanes internal_energy(Lanes temperature, const SpeciesVector& y) const {
    return molecular_gas(y).weight * y[H2I] * internal_heat_at(temperature).energy;
  }

  // The temperature, given the sum of CellVector::energy and that heat.
  Lanes temperature(Lanes total, const SpeciesVector& y) const { return temperature_of(molecular_gas(y), total); }

  // dT/dt, given the rates of change of that sum, of the particles and of H2.
  Lanes warming(Lanes temperature, const SpeciesVector& y, Lanes heating, Lanes new_particles, Lanes new_h2) const {
    const Gas gas = molecular_gas(y);
    if constexpr (!Descriptor.is_dense) return (heating - temperature * new_particles) / gas.particles;
    const Gas::PerMolecule each = internal_heat_at(temperature);
    return (heating - temperature * new_particles - gas.weight * each.energy * new_h2) / gas.heat_capacity(each);
  }

  const ExtendedSettings settings;
  const Processes processes;
  const ElementTotals totals;
  const double energy_per_erg;  // turns a heating rate times n_H into the rate of change of CellVector::energy

 protected:
  const Tables& tables_;

 private:
  double photo_rate(int reaction) const { return radiation_.rate(reactions[reaction].number); }

  Lanes compton_rate(const Conditions& c, const SpeciesVector& y) const {
    return compton_ * y[electron] * c.per_density;
  }

  Gas molecular_gas(const SpeciesVector& y) const {
    return {grueneisen(settings) / (processes.isobaric ? settings.gamma : 1), particle_count<Network::carried>(y),
            Descriptor.is_dense ? y[H2I] : 0};
  }

  // In dense gas H2 is in LTE, and each dissociation is in detailed balance with its three-body association. Thin gas
  // keeps the modern rate, or a relic H II region would lose a quarter of its H2.
  static void balance_dissociation(Conditions& c) {
    const Lanes below = square(1e7 * c.per_density);
    const Lanes share = 1 / (1 + below);
    const Lanes equilibrium = share * h2_equilibrium(c.temperature, c.at[column::h2_equilibrium]);
    constexpr int by_atoms = column::of(row::three_body_association), by_molecules = column::of(row::association_by_h2);
    c.h2_dissociation = multiply_add(c.at[by_atoms], equilibrium, below * share * c.h2_dissociation);
    c.h2_self_dissociation = c.at[by_molecules] * equilibrium;
  }

  void add_molecular_radiation(const Conditions& c, const SpeciesVector& y, ThermalRates& sum,
                               Lanes& logarithmic_slope) const {
    Lanes emitted = y[H2I] * line_cooling(c, y);
    Lanes escaping = 1;
    if constexpr (Descriptor.is_dense) {
      escaping = continuum_escape(y[H2I] * c.density);
      emitted = escaping * multiply_add(emitted, line_escape(c.density), y[H2I] * c.at[column::induced_emission]);
    }
    sum.cooling += emitted;
    logarithmic_slope = multiply_add(4, emitted, logarithmic_slope);
    if constexpr (Descriptor.has(HDI)) {
      const auto lines = [&](Lanes in_equilibrium, Lanes by_atoms) {
        return escaping * y[HDI] * join_limits(in_equilibrium * c.per_density, larger(by_atoms * y[HI], 0));
      };
      const Lanes by_hd = lines(c.at[column::hd_in_lte], c.at[column::hd_by_h]);
      sum.cooling += by_hd;
      sum.heating += lines(hd_at_cmb_[0], hd_at_cmb_[1]);
      logarithmic_slope = multiply_add(3, by_hd, logarithmic_slope);
    }
  }

  // Omukai (2000). A new molecule's binding energy heats the gas if collisions take it away before it is radiated.
  void add_chemical_heat(const Conditions& c, const SpeciesVector& y, ThermalRates& sum,
                         Lanes& logarithmic_slope) const {
    using constants::electron_volt;
    const Rates k = rates(c);
    Lanes released = 4.48 * electron_volt * y[HI] *
                     (k.of<row::three_body_association>() * square(y[HI]) - k.of<row::h2_dissociation_by_h>() * y[H2I]);
    if constexpr (Descriptor.is_dense) {
      Lanes by_molecules = k.of<row::association_by_h2>() * square(y[HI]);
      if constexpr (Network::includes(row::h2_dissociation_by_h2))
        by_molecules -= k.of<row::h2_dissociation_by_h2>() * y[H2I];
      released = multiply_add(4.48 * electron_volt * y[H2I], by_molecules, released);
    }
    Lanes excitation = larger(released, 0);
    if constexpr (Descriptor.is_dense) {
      const Lanes through_h2_plus =
          k.of<row::h2_from_h2_plus>() * y[H2II] * y[HI] - k.of<row::h2_to_h2_plus>() * y[H2I] * y[HII];
      excitation += electron_volt * (3.53 * k.of<row::h2_from_h_minus>() * y[HM] * y[HI] + 1.83 * through_h2_plus);
    }
    const Lanes quenching =
        c.density * multiply_add(c.at[column::quenching_by_h], y[HI], c.at[column::quenching_by_h2] * y[H2I]);
    sum.heating = multiply_add(excitation, quenching / (quenching + 1), sum.heating);
    sum.cooling += larger(-released, 0);
    logarithmic_slope = multiply_add(12, larger(-released, 0), logarithmic_slope);
  }

  // Joins the low-density and the LTE limit of line cooling, by tending to the lesser.
  static Lanes join_limits(Lanes a, Lanes b) { return a * b / (a + b + 1e-200); }

  Lanes line_cooling(const Conditions& c, const SpeciesVector& y) const {
    const Lanes density = c.density, per_density = c.per_density;
    const Lanes* term = &c.at[column::molecular_cooling];
    if (Descriptor.is_dense || Descriptor.has(HDI) || settings.rates == RateSet::modern) {
      const Lanes neutral = multiply_add(term[by_h], y[HI], multiply_add(term[by_h2], y[H2I], term[by_he] * y[HeI]));
      const Lanes thin = multiply_add(term[by_h_plus], y[HII], multiply_add(term[by_electrons], y[electron], neutral));
      return join_limits(term[in_lte] * per_density, larger(thin, 0));
    }
    const Lanes vibration = multiply_add(term[vibration_by_h], y[HI], term[vibration_by_h2] * y[H2I]);
    const Lanes rotation =
        term[rotation_thin] * multiply_add(1.2, power(y[HI] * density, 0.77), power(y[H2I] * density, 0.77));
    return join_limits(term[vibration_in_lte] * per_density, larger(vibration, 0)) +
           join_limits(term[rotation_in_lte], rotation) * per_density;
  }

  const Radiation radiation_;
  const PhotoRates uniform_;
  const bool is_local_;
  const double compton_, shielding_density_;
  const std::array<double, 2> hd_at_cmb_;  // both limits of HD's cooling, at the CMB's temperature
};

// Sets all the conditions at once. It is not a member, so that a derived network can have its own look_up.
Conditions conditions(const auto& network, const CellVector& gas, Lanes temperature, const SpeciesVector& y,
                      Lanes density, Lanes energy) {
  Conditions c;
  c.temperature = temperature;
  network.look_up(TableIndex(temperature), c);
  network.set_density(gas, y, density, energy, c);
  return c;
}

}  // namespace phanes::chemistry

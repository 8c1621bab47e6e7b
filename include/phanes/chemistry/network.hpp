#pragma once

#include "phanes/chemistry/constraints.hpp"
#include "phanes/chemistry/kinetics.hpp"
#include "phanes/chemistry/radiation.hpp"
#include "phanes/chemistry/special_rates.hpp"
#include "phanes/chemistry/tables.hpp"
#include "phanes/core/constants.hpp"

namespace phanes::chemistry {

// A vector of cells on their way through a step.
struct Parcel {
  Mixture y;
  Lanes energy;     // p / (k n_H): the temperature times the particles per hydrogen nucleus
  Lanes density;    // n_H, 1/cm^3
  Lanes time_left;  // s
  Lanes next_step;  // a method's own suggestion
  Lanes costly;     // 1 where the last subcycle took a slower branch, which the whole vector then waits for
  Lanes subcycles;  // so far
};

// A method gets up to so many parcels at once: enough to overlap their work, and few enough for the first-level cache.
inline constexpr Index batch_size = std::max<Index>(32 / Lanes::count, 2);

// What the rates and the heat flows need to know of a vector of cells, besides their species.
struct Conditions {
  Lanes temperature;
  LaneTable<column::count>::Values at;  // that temperature
  Lanes density, per_density;
  Lanes ionizing_light, lyman_werner_light;  // the parts that get through, over the density
  Lanes h2_dissociation;                     // k13
};

// Coefficients by reaction, scaled so that with abundances y a reaction runs at n_H k y y ... per hydrogen nucleus.
// This is only a view of the conditions, which must outlive it.
struct Rates {
  template <int Place>
  Lanes operator[](std::integral_constant<int, Place> /*among_reactions*/) const {
    return of<Place + 1>();
  }

  template <int Number>
  Lanes of() const {
    constexpr Reaction reaction = reactions[Number - 1];
    if constexpr (reaction.is_radiative()) {
      constexpr bool unshielded = Number == 23 || Number == 25;
      return radiation.rate(Number) * (unshielded     ? c.per_density
                                       : Number == 27 ? c.lyman_werner_light
                                                      : c.ionizing_light);
    } else if constexpr (Number == 13) {
      return c.h2_dissociation;
    } else {
      constexpr int place = column::of(reaction);
      return reaction.reactants.size == 3 ? c.at[place] * c.density : c.at[place];
    }
  }

  const Conditions& c;
  const Radiation& radiation;
};

// In erg/s per hydrogen nucleus, over n_H.
struct HeatFlows {
  Lanes gain;  // from light and from the formation of H2
  Lanes loss;
  Lanes loss_slope;    // against temperature, roughly
  Lanes compton_rate;  // times the CMB's temperature less the gas's
  Lanes net;
};

// The right-hand sides that all three solvers share, for one call's radiation.
template <bool Molecules, bool Cold = false>
class Network : public Kinetics<Molecules, Cold> {
 public:
  Network(const Settings& chosen, const Tables& tables, const Radiation& radiation, const Processes& wanted)
      : settings(chosen),
        processes(wanted),
        helium(helium_per_hydrogen(chosen.hydrogen_fraction)),
        energy_per_erg(wanted.heat ? (chosen.gamma - 1) / constants::boltzmann / (wanted.isobaric ? chosen.gamma : 1)
                                   : 0),
        tables_(tables),
        radiation_(radiation),
        compton_(chosen.cooling[compton] ? 1.017e-37 * square(square(radiation.cmb_temperature)) : 0),
        shielding_density_(chosen.shield_hi ? hi_shielding_density(radiation.rate(20)) : 0) {}

  Network<Molecules, true> cold() const { return {settings, tables_, radiation_, processes}; }

  // The temperature below which that one serves, for gas whose helium is neutral.
  double cold_limit() const {
    const auto shines = [&](const Reaction& r) {
      return r.is_radiative() && r.is_idle_in_the_cold() && radiation_.rate(r.number) != 0;
    };
    const bool dark = std::ranges::none_of(reactions, shines) && radiation_.heating == decltype(radiation_.heating){};
    return dark ? tables_.cold_limit : 0;
  }

  // Sets all that depends on temperature alone.
  void look_up(const TablePlace& place, Conditions& c) const {
    constexpr int first = !Cold ? 0 : Molecules ? column::atomic_count : column::cold_recombination;
    tables_.coefficients.template look_up<first, Molecules || Cold ? column::count : column::atomic_count>(place, c.at);
    if constexpr (Cold) {
      constexpr int recombination = column::of(reactions[2 - 1]);
      c.at[recombination] = c.at[column::cold_recombination];
      c.at[column::atomic_cooling + with_h_plus] = c.at[column::cold_with_h_plus];
    }
  }

  void set_temperature(Lanes temperature, Conditions& c) const {
    c.temperature = temperature;
    look_up(TablePlace(temperature), c);
  }

  // Sets the rest, after the temperature.
  void set_density(const Mixture& y, Lanes density, Lanes energy, Conditions& c) const {
    c.density = density;
    c.ionizing_light = c.per_density = 1 / density;
    if (shielding_density_ > 0) c.ionizing_light *= hi_shielding(density, c.temperature, shielding_density_);
    if constexpr (Molecules) {
      constexpr int classic_dissociation = column::of(reactions[13 - 1]);
      c.h2_dissociation = Cold                                ? 0
                          : settings.rates == RateSet::modern ? h2_dissociation(tables_, c.temperature, y[HI] * density)
                                                              : c.at[classic_dissociation];
      c.lyman_werner_light = c.per_density;
      if (settings.shield_h2 && radiation_.rate(27) > 0)
        c.lyman_werner_light *= h2_shielding(settings, y[H2I], density, c.temperature, energy);
    }
  }

  Conditions conditions(Lanes temperature, const Mixture& y, Lanes density, Lanes energy) const {
    Conditions c;
    set_temperature(temperature, c);
    set_density(y, density, energy, c);
    return c;
  }

  Rates rates(const Conditions& c) const { return {c, radiation_}; }

  Lanes photoheating(const Conditions& c, const Mixture& y) const {
    const auto& heating = radiation_.heating;
    return c.ionizing_light * multiply_add(heating[0], y[HI], multiply_add(heating[1], y[HeI], heating[2] * y[HeII]));
  }

  // Eqs. 14 and 15.
  HeatFlows heat(const Conditions& c, const Mixture& y) const {
    const Lanes density = c.density;
    const Lanes* with = &c.at[column::atomic_cooling];
    HeatFlows flows{.gain = 0, .loss = y[electron] * (with[with_h_plus] * y[HII]), .loss_slope = 0};
    if constexpr (!Cold) flows.loss = multiply_add(y[electron] * with[with_he_plus_plus], y[HeIII], flows.loss);
    Lanes logarithmic_slope = 0.5 * flows.loss;
    if constexpr (!Cold) {
      const Lanes of_he_plus = multiply_add(with[with_he_plus_and_electron], y[electron] * density, with[with_he_plus]);
      const Lanes of_atoms =
          multiply_add(with[with_h], y[HI], multiply_add(with[with_he], y[HeI], of_he_plus * y[HeII]));
      flows.gain = photoheating(c, y);
      flows.loss = multiply_add(y[electron], of_atoms, flows.loss);
      flows.loss_slope =
          y[electron] * multiply_add(c.at[column::slope_with_h], y[HI], c.at[column::slope_with_he_plus] * y[HeII]);
    }
    if constexpr (Molecules) {
      const Lanes lines = y[H2I] * line_cooling(c, y);
      flows.loss += lines;
      logarithmic_slope = multiply_add(4, lines, logarithmic_slope);
      if (settings.rates == RateSet::modern && settings.cooling[h2_formation]) {
        const Rates k = rates(c);
        const Lanes released =
            4.48 * constants::electron_volt * y[HI] * (k.of<29>() * square(y[HI]) - k.of<13>() * y[H2I]);
        const Lanes quenching =
            density * multiply_add(c.at[column::quenching_by_h], y[HI], c.at[column::quenching_by_h2] * y[H2I]);
        flows.gain = multiply_add(larger(released, 0), quenching / (quenching + 1), flows.gain);
        flows.loss += larger(-released, 0);
        logarithmic_slope = multiply_add(12, larger(-released, 0), logarithmic_slope);
      }
    }
    // Below the tables it fades, so that energy needs no floor; and faster below 1e-10 K, so that it cannot underflow.
    flows.loss *= smaller(c.temperature, 1) * smaller(magnitude(1e10 * c.temperature), 1);
    flows.loss_slope += logarithmic_slope / c.temperature;
    flows.compton_rate = compton_ * y[electron] * c.per_density;
    flows.net = multiply_add(flows.compton_rate, radiation_.cmb_temperature - c.temperature, flows.gain - flows.loss);
    return flows;
  }

  // The density that goes with another energy.
  Lanes density_at(const Parcel& parcel, Lanes energy) const {
    return processes.isobaric ? parcel.density * (parcel.energy / energy) : parcel.density;
  }

  const Settings settings;
  const Processes processes;
  const double helium;
  const double energy_per_erg;  // turns a heat flow times n_H into the rate of change of Parcel::energy

 private:
  // The lesser of two limits, smoothly.
  static Lanes bridge(Lanes a, Lanes b) { return a * b / (a + b + 1e-200); }

  Lanes line_cooling(const Conditions& c, const Mixture& y) const {
    const Lanes density = c.density;
    const Lanes* term = &c.at[column::molecular_cooling];
    const Lanes per_density = c.per_density;
    if (settings.rates == RateSet::modern) {
      const Lanes by_neutrals =
          multiply_add(term[by_h], y[HI], multiply_add(term[by_h2], y[H2I], term[by_he] * y[HeI]));
      const Lanes thin =
          multiply_add(term[by_h_plus], y[HII], multiply_add(term[by_electrons], y[electron], by_neutrals));
      return bridge(term[in_lte] * per_density, larger(thin, 0));
    }
    const Lanes vibration = multiply_add(term[vibration_by_h], y[HI], term[vibration_by_h2] * y[H2I]);
    const Lanes rotation =
        term[rotation_thin] * multiply_add(1.2, power(y[HI] * density, 0.77), power(y[H2I] * density, 0.77));
    return bridge(term[vibration_in_lte] * per_density, larger(vibration, 0)) +
           bridge(term[rotation_in_lte], rotation) * per_density;
  }

  const Tables& tables_;
  const Radiation radiation_;
  const double compton_;
  const double shielding_density_;
};

}  // namespace phanes::chemistry

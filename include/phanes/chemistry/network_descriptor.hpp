#pragma once

#include <algorithm>
#include <bit>
#include <numeric>

#include "phanes/chemistry/extended.hpp"
#include "phanes/core/equation_of_state.hpp"

// Which species and elements a reaction network has. The solvers expand their loops from this at compile time.
namespace phanes::chemistry {

struct SpeciesProperties {
  std::string_view name;
  std::string_view yt_name;
  int hydrogen;  // nuclei
  int helium;
  int charge;
  int deuterium = 0;

  constexpr double mass() const { return hydrogen + 4 * helium + 2 * deuterium; }  // in hydrogen masses
};

inline constexpr auto properties = [] {
  std::array<SpeciesProperties, extended_species_count> all{};
  for (int s = 0; s < species_count; ++s)
    all[s] = {facts[s].name, facts[s].yt_name, facts[s].hydrogen, facts[s].helium, facts[s].charge};
  all[DI] = {"DI", "D_p0", 0, 0, 0, 1};
  all[DII] = {"DII", "D_p1", 0, 0, 1, 1};
  all[HDI] = {"HDI", "HD_p0", 1, 0, 0, 1};
  return all;
}();

// A set has bit s for species s, and is ordered as the enum is.
using SpeciesSet = unsigned;
constexpr SpeciesSet set_of(auto... species) { return (0U | ... | (1U << species)); }
constexpr bool contains(SpeciesSet set, int s) { return (set & set_of(s)) != 0; }
constexpr int index_in(SpeciesSet set, int s) { return std::popcount(set & (set_of(s) - 1)); }
constexpr Species member(SpeciesSet set, int index) {
  return index > 0 ? member(set & (set - 1), index - 1) : static_cast<Species>(std::countr_zero(set));
}
constexpr SpeciesSet species_where(auto predicate) {
  SpeciesSet set = 0;
  for (int s = 0; s < std::ssize(properties); ++s) set |= predicate(s) ? set_of(s) : 0;
  return set;
}

// The elements whose nuclei are conserved, from the commonest to the rarest.
struct Element {
  int SpeciesProperties::*nuclei;
  Species atom;
};
inline constexpr std::array elements{Element{&SpeciesProperties::hydrogen, HI},
                                     Element{&SpeciesProperties::helium, HeI},
                                     Element{&SpeciesProperties::deuterium, DI}};

// The nuclei of each element, per hydrogen nucleus.
using ElementTotals = std::array<double, elements.size()>;
constexpr ElementTotals element_totals(const ExtendedSettings& s) {
  return {1, helium_per_hydrogen(s.hydrogen_fraction), s.deuterium ? s.deuterium_ratio : 0};
}

// A species counts as a form of the rarest element in it.
constexpr int element_of(int s, int e = elements.size() - 1) {
  return e == 0 || properties[s].*elements[e].nuclei > 0 ? e : element_of(s, e - 1);
}
constexpr int nuclei_in(int s, int e = elements.size() - 1) {
  return properties[s].*elements[e].nuclei + (e > 0 ? nuclei_in(s, e - 1) : 0);
}

inline constexpr SpeciesSet polyatomic = species_where([](int s) { return nuclei_in(s) > 1; });
inline constexpr SpeciesSet neutral_atoms = species_where([](int s) { return s == elements[element_of(s)].atom; });
inline constexpr SpeciesSet atoms_and_ions = set_of(HI, HII, HeI, HeII, HeIII);
inline constexpr SpeciesSet intermediates = set_of(HM, H2II);  // short-lived, on the way to H2
// These are too rare to change any other species, the count of particles or the charge.
inline constexpr SpeciesSet traces = set_of(DI, DII, HDI);
constexpr bool is_intermediate(Species s) { return contains(intermediates, s); }
constexpr bool is_trace(int s) { return contains(traces, s); }

// Gives the neutral atoms the nuclei that the other species leave, and the electrons their charge.
constexpr ExtendedAbundances with_neutrals(const ExtendedSettings& settings, ExtendedAbundances y) {
  Abundances common{};
  std::copy_n(y.begin(), species_count, common.begin());
  std::ranges::copy(with_neutrals(common, settings.hydrogen_fraction), y.begin());
  y[DI] = element_totals(settings)[element_of(DI)] - y[DII] - y[HDI];
  return y;
}

// The particles in the gas per hydrogen nucleus, electrons included.
constexpr double particle_count(const ExtendedAbundances& y) {
  return std::accumulate(y.begin(), y.begin() + species_count, 0.0);
}

constexpr double mass_fraction(const ExtendedSettings& settings, const ExtendedAbundances& y, Species s) {
  return y[s] * properties[s].mass() * settings.hydrogen_fraction;
}

// The thermal energy in erg/g, without that which H2 holds if gamma varies.
inline double translational_energy(const ExtendedSettings& settings, const ExtendedAbundances& y, double temperature) {
  return particle_count(y) * settings.hydrogen_fraction * constants::boltzmann * temperature /
         (EquationOfState{settings.gamma}.grueneisen() * constants::hydrogen_mass);
}

// A network has every reaction among its species and the electrons, which follow from charge neutrality.
struct NetworkDescriptor {
  constexpr int carried_count() const { return std::popcount(carried_set); }
  constexpr Species carried(int i) const { return member(carried_set, i); }
  constexpr bool has(Species s) const { return contains(carried_set | equilibrium_set, s); }

  // Whether bdf hands its hard cells to rosenbrock, and only that to CVODE.
  constexpr bool falls_back_on_rosenbrock() const { return is_dense || has(HDI); }
  constexpr NetworkDescriptor out_of_equilibrium() const { return {carried_set | equilibrium_set, 0, is_dense}; }
  constexpr bool operator==(const NetworkDescriptor&) const = default;

  SpeciesSet carried_set = 0;  // a cell stores the mass fractions of these
  SpeciesSet equilibrium_set = 0;
  bool is_dense = false;       // it has the reactions, the opacities and the heat capacity of dense H2
  unsigned omitted_flags = 0;  // reactions that have one of these ReactionFlags are left out
};

inline constexpr NetworkDescriptor six_species{atoms_and_ions};
inline constexpr NetworkDescriptor nine_species{atoms_and_ions | set_of(H2I), intermediates};
inline constexpr NetworkDescriptor twelve_species{nine_species.carried_set | traces, intermediates};
inline constexpr int most_carried = twelve_species.out_of_equilibrium().carried_count();

// The networks of bdf. The other solvers have the same, out of equilibrium.
inline constexpr std::array descriptors{six_species, nine_species, twelve_species,
                                        NetworkDescriptor{nine_species.carried_set, intermediates, true},
                                        NetworkDescriptor{twelve_species.carried_set, intermediates, true}};

// The network of a run or a zone.
constexpr NetworkDescriptor descriptor_of(const ExtendedSettings& settings) {
  NetworkDescriptor network = !settings.molecules ? six_species : settings.deuterium ? twelve_species : nine_species;
  network.is_dense = settings.molecules && settings.rates == RateSet::dense;
  return settings.method == Method::bdf ? network : network.out_of_equilibrium();
}

// The settings whose network suits a caller's cells. Without arrays for H- and H2+, rosenbrock takes that of bdf.
constexpr ExtendedSettings fitted_to(const ExtendedCells& cells, ExtendedSettings settings) {
  if (settings.method == Method::rosenbrock && (cells.fractions[HM] == nullptr || cells.fractions[H2II] == nullptr))
    settings.method = Method::bdf;
  return settings;
}

// Returns body.template operator()<D>(), for the one of `descriptors` that has the species of the settings.
template <std::size_t First = 0, class Body>
auto with_fast_descriptor(const ExtendedSettings& settings, Body body) {
  constexpr NetworkDescriptor candidate = descriptors[First];
  if constexpr (First + 1 < descriptors.size())
    if (descriptor_of(settings).out_of_equilibrium() != candidate.out_of_equilibrium())
      return with_fast_descriptor<First + 1>(settings, body);
  return body.template operator()<candidate>();
}

// Returns body.template operator()<descriptor_of(settings)>().
template <class Body>
auto with_descriptor(const ExtendedSettings& settings, Body body) {
  return with_fast_descriptor(settings, [&]<NetworkDescriptor D>() {
    if (descriptor_of(settings) != D) return body.template operator()<D.out_of_equilibrium()>();
    return body.template operator()<D>();
  });
}

}  // namespace phanes::chemistry

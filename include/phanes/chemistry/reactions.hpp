#pragma once

#include <algorithm>

#include "phanes/chemistry/rate_fits.hpp"
#include "phanes/chemistry/species.hpp"

namespace phanes::chemistry {

// The particles on one side of a reaction. Photons are left out.
struct Particles {
  template <class... Members>
  constexpr Particles(Members... listed) : members{listed...}, size(sizeof...(listed)) {}

  constexpr int count(int species) const {
    return static_cast<int>(std::count(members.begin(), members.begin() + size, species));
  }

  // With one particle of a species fewer.
  constexpr Particles without(int species) const {
    Particles rest = *this;
    auto* const found = std::find(rest.members.begin(), rest.members.begin() + size, species);
    if (found != rest.members.begin() + size) *found = rest.members[--rest.size];
    return rest;
  }

  std::array<Species, 3> members;
  int size;
};

struct Reaction {
  int number;
  Particles reactants;
  Particles products;
  fit::Rate* rate;  // none if light drives it

  constexpr bool is_radiative() const { return reactants.size == 1; }
  constexpr int change(int species) const { return products.count(species) - reactants.count(species); }

  // Whether it stands still in cold gas with neutral helium and no ionizing light. Any that is not named here runs.
  constexpr bool is_idle_in_the_cold() const {
    return std::ranges::count(std::array{1, 3, 4, 5, 6, 12, 13, 20, 21, 22, 24, 26, 28, 30, 31}, number) > 0;
  }

  constexpr bool is_atomic() const {
    return std::ranges::none_of(std::array{H2I, HM, H2II},
                                [this](Species s) { return reactants.count(s) + products.count(s) > 0; });
  }
};

// Appendix A, and three reactions that only the modern rates have. The solvers derive their terms from this table.
// clang-format off
inline constexpr auto reactions = std::to_array<Reaction>({
    { 1, {HI, electron},    {HII, electron, electron},   fit::h_ionization},
    { 2, {HII, electron},   {HI},                        fit::h_recombination},
    { 3, {HeI, electron},   {HeII, electron, electron},  fit::he_ionization},
    { 4, {HeII, electron},  {HeI},                       fit::he_recombination},
    { 5, {HeII, electron},  {HeIII, electron, electron}, fit::he_plus_ionization},
    { 6, {HeIII, electron}, {HeII},                      fit::he_plus_recombination},
    { 7, {HI, electron},    {HM},                        fit::h_minus_attachment},
    { 8, {HM, HI},          {H2I, electron},             fit::associative_detachment},
    { 9, {HI, HII},         {H2II},                      fit::h2_plus_association},
    {10, {H2II, HI},        {H2I, HII},                  fit::h2_plus_charge_transfer},
    {11, {H2I, HII},        {H2II, HI},                  fit::h2_charge_transfer},
    {12, {H2I, electron},   {HI, HI, electron},          fit::h2_dissociation_by_electrons},
    {13, {H2I, HI},         {HI, HI, HI},                fit::h2_dissociation_by_h},
    {14, {HM, electron},    {HI, electron, electron},    fit::detachment_by_electrons},
    {15, {HM, HI},          {HI, HI, electron},          fit::detachment_by_h},
    {16, {HM, HII},         {HI, HI},                    fit::mutual_neutralization},
    {17, {HM, HII},         {H2II, electron},            fit::associative_ionization},
    {18, {H2II, electron},  {HI, HI},                    fit::dissociative_recombination},
    {19, {H2II, HM},        {H2I, HI},                   fit::h2_plus_neutralization},
    {20, {HI},              {HII, electron},             nullptr},
    {21, {HeI},             {HeII, electron},            nullptr},
    {22, {HeII},            {HeIII, electron},           nullptr},
    {23, {HM},              {HI, electron},              nullptr},
    {24, {H2I},             {H2II, electron},            nullptr},
    {25, {H2II},            {HI, HII},                   nullptr},
    {26, {H2II},            {HII, HII, electron},        nullptr},
    {27, {H2I},             {HI, HI},                    nullptr},
    {28, {H2I},             {HI, HI},                    nullptr},
    {29, {HI, HI, HI},      {H2I, HI},                   fit::three_body_association},
    {30, {HI, HI},          {HI, HII, electron},         fit::h_ionization_by_h},
    {31, {HI, HeI},         {HII, HeI, electron},        fit::h_ionization_by_he},
});
// clang-format on

constexpr bool conserves_nuclei_and_charge(const Reaction& reaction) {
  for (const auto property : {&SpeciesFacts::hydrogen, &SpeciesFacts::helium, &SpeciesFacts::charge}) {
    int change = 0;
    for (int s = 0; s < species_count; ++s) change += reaction.change(s) * (facts[s].*property);
    if (change != 0) return false;
  }
  return true;
}
static_assert(std::ranges::all_of(reactions, conserves_nuclei_and_charge));
static_assert(std::ranges::all_of(reactions, [](const Reaction& r) { return &r == &reactions[r.number - 1]; }),
              "reactions are numbered in order, from 1");
static_assert(std::ranges::all_of(reactions,
                                  [](const Reaction& r) {
                                    return r.is_radiative() == (r.number >= 20 && r.number <= 28);
                                  }),
              "Radiation has rates for reactions 20 to 28, and for no others");

// Cold gas reads only the molecules' part of the table, and leaves its helium alone.
constexpr bool can_run_in_the_cold(const Reaction& r) {
  return r.number == 2 || (!r.is_atomic() && r.change(HeI) == 0 && r.change(HeII) == 0);
}
static_assert(std::ranges::all_of(reactions,
                                  [](const Reaction& r) { return r.is_idle_in_the_cold() || can_run_in_the_cold(r); }),
              "name this reaction in is_idle_in_the_cold: gas then counts as cold only where its rate is zero");

}  // namespace phanes::chemistry

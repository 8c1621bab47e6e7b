#pragma once

#include "phanes/chemistry/lanes.hpp"
#include "phanes/chemistry/reactions.hpp"

// The terms of eq. 30, expanded from the table of reactions at compile time.
namespace phanes::chemistry {

// Particles per hydrogen nucleus.
using Mixture = std::array<Lanes, species_count>;

// How often a reaction counts in a sum.
namespace weight {

template <int S>
constexpr int making(const Reaction& r) {
  return std::max(r.change(S), 0);
}

template <int S>
constexpr int using_up(const Reaction& r) {
  return std::max(-r.change(S), 0);
}

template <int From, int To>
constexpr int converting(const Reaction& r) {
  return r.change(From) < 0 && r.change(To) > 0 ? 1 : 0;
}

// Eq. 32 leaves out reaction 19, between the two rare ions, and so does not depend on eq. 33.
constexpr int in_equation_32(const Reaction& r) { return r.change(H2II) < 0 ? 0 : using_up<HM>(r); }

}  // namespace weight

// k[index] is the coefficient of that reaction, as in Rates.
// `Cold` leaves out terms that are exactly zero in most of a box before the first stars, so it changes no bit.
template <bool Molecules, bool Cold = false>
struct Kinetics {
  static constexpr bool takes_part(const Reaction& reaction) {
    return (Molecules || reaction.is_atomic()) && !(Cold && reaction.is_idle_in_the_cold());
  }
  static constexpr int slow = Molecules ? slow_species : atomic_species;

  template <int S>
  static Lanes creation(const auto& k, const Mixture& y) {
    return sum<weight::making<S>>(k, y);
  }

  // Per particle of the species.
  template <int S>
  static Lanes destruction(const auto& k, const Mixture& y) {
    return sum<weight::using_up<S>, S>(k, y);
  }

  template <int S>
  static Lanes net(const auto& k, const Mixture& y) {
    return creation<S>(k, y) - destruction<S>(k, y) * y[S];
  }

  // How fast each particle of one species is turned into another.
  template <int From, int To>
  static Lanes conversion(const auto& k, const Mixture& y) {
    return sum<weight::converting<From, To>, From>(k, y);
  }

  // Eqs. 32 and 33. Returns the lifetime of H2+.
  static Lanes equilibrate(const auto& k, Mixture& y) {
    if constexpr (!Molecules) return 0;
    const auto lifetime = [](Lanes rate) { return only_where(rate > 1e-200, 1 / rate); };
    y[HM] = creation<HM>(k, y) * lifetime(sum<weight::in_equation_32, HM>(k, y));
    const Lanes h2_plus_lifetime = lifetime(destruction<H2II>(k, y));
    y[H2II] = creation<H2II>(k, y) * h2_plus_lifetime;
    return h2_plus_lifetime;
  }

 private:
  // The reactions' rates, each times its weight, and each with one particle of the species `Without` divided out.
  template <int (*Weight)(const Reaction&), int Without = -1>
  static Lanes sum(const auto& k, const Mixture& y) {
    Lanes total = 0;
    bool first = true;
    unrolled<reactions.size()>([&](auto index) {
      constexpr Reaction reaction = reactions[index];
      if constexpr (Weight(reaction) != 0 && takes_part(reaction)) {
        constexpr Particles factors = reaction.reactants.without(Without);
        Lanes term = Weight(reaction) == 1 ? k[index] : k[index] * static_cast<double>(Weight(reaction));
        if constexpr (factors.size == 0) {
          total = first ? term : total + term;
        } else {
          // As constants, so that the abundances can stay in registers.
          constexpr Species one = factors.members[0];
          constexpr Species two = factors.members[1];
          constexpr Species three = factors.members[2];
          if constexpr (factors.size > 2) term *= y[three];
          if constexpr (factors.size > 1) term *= y[two];
          total = first ? term * y[one] : multiply_add(term, y[one], total);
        }
        first = false;
      }
    });
    return total;
  }
};

}  // namespace phanes::chemistry

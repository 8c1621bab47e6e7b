#pragma once

#include <algorithm>

#include "phanes/chemistry/cells.hpp"
#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// Turns the caller's cells into parcels and back. A vector may be only partly filled.
template <int Carried>
class CellAccess {
 public:
  CellAccess(const Cells& cells, const Settings& settings)
      : cells_(cells),
        to_nuclei_(cells.density_unit * settings.hydrogen_fraction / constants::hydrogen_mass),
        to_energy_(cells.energy_unit * (settings.gamma - 1) * constants::hydrogen_mass /
                   (constants::boltzmann * settings.hydrogen_fraction)),
        from_energy_(1 / to_energy_) {
    for (int s = 0; s < Carried; ++s) {
      to_fraction_[s] = facts[s].mass() * settings.hydrogen_fraction;
      to_abundance_[s] = 1 / to_fraction_[s];
    }
  }

  Parcel load(Index first, Index count) const {
    Parcel parcel;
    parcel.y.fill(0);
    unrolled<Carried>([&](auto s) { parcel.y[s] = load(cells_.fractions[s] + first, count) * to_abundance_[s]; });
    parcel.energy = load(cells_.energy + first, count) * to_energy_;
    parcel.density = load(cells_.density + first, count) * to_nuclei_;
    parcel.time_left = 0;
    parcel.next_step = 0;
    parcel.costly = 0;
    return parcel;
  }

  void prefetch_cell(Index cell) const {
    unrolled<Carried>([&](auto s) { prefetch(cells_.fractions[s] + cell); });
  }

  // Changes only the chosen lanes.
  void store(const Parcel& parcel, Lanes::Mask chosen, Index first, Index count, bool with_energy) const {
    unrolled<Carried>([&](auto s) {
      store(choose(parcel.y[s] > trace, parcel.y[s] * to_fraction_[s], 0), chosen, cells_.fractions[s] + first, count);
    });
    if (with_energy) store(parcel.energy * from_energy_, chosen, cells_.energy + first, count);
  }

  // One cell, with the same arithmetic.
  template <class Abundance>
  void store_one(Index cell, Abundance y, double energy, bool with_energy) const {
    for (int s = 0; s < Carried; ++s) cells_.fractions[s][cell] = y(s) > trace ? y(s) * to_fraction_[s] : 0;
    if (with_energy) cells_.energy[cell] = energy * from_energy_;
  }

 private:
  // Rarer species are dropped, or transport would spread ever fainter traces of them through the box.
  static constexpr double trace = 1e-30;

  static Lanes load(const double* from, Index count) {
    if (count == Lanes::count) [[likely]]
      return Lanes::load(from);
    std::array<double, Lanes::count> padded;
    for (Index i = 0; i < Lanes::count; ++i) padded[i] = from[std::min(i, count - 1)];
    return Lanes::load(padded.data());
  }

  static void store(Lanes values, Lanes::Mask chosen, double* to, Index count) {
    const Lanes blend = choose(chosen, values, load(to, count));
    if (count == Lanes::count) [[likely]]
      return blend.store(to);
    const auto padded = blend.values();
    for (Index i = 0; i < count; ++i) to[i] = padded[i];
  }

  Cells cells_;
  double to_nuclei_, to_energy_, from_energy_;
  std::array<double, Carried> to_abundance_, to_fraction_;
};

}  // namespace phanes::chemistry

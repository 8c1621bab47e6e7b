#pragma once

#include <algorithm>

#include "phanes/chemistry/cells.hpp"
#include "phanes/chemistry/constraints.hpp"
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
        from_energy_(1 / to_energy_),
        helium_(helium_per_hydrogen(settings.hydrogen_fraction)) {
    for (int s = 0; s < Carried; ++s) {
      to_fraction_[s] = facts[s].mass() * settings.hydrogen_fraction;
      to_abundance_[s] = 1 / to_fraction_[s];
    }
  }

  // Sets the carried species, the energy and the density.
  void load(Index first, Index count, Parcel& parcel) const {
    const auto load_all = [&](auto from) {
      unrolled<Carried>([&](auto s) {
        if (cells_.remainder != s) parcel.y[s] = from(cells_.fractions[s]) * to_abundance_[s];
      });
      unrolled<atomic_species>([&](auto s) {
        if (cells_.remainder == s) parcel.y[s] = left_for<s, Carried>(parcel.y, helium_);
      });
      parcel.energy = from(cells_.energy) * to_energy_;
      parcel.density = from(cells_.density) * to_nuclei_;
    };
    if (count == Lanes::count) [[likely]]
      return load_all([=](const double* values) { return Lanes::load(values + first); });
    load_all([=](const double* values) { return Lanes::load_few(values + first, count); });
  }

  Parcel load(Index first, Index count) const {
    Parcel parcel{};
    load(first, count, parcel);
    return parcel;
  }

  void prefetch_cell(Index cell) const {
    unrolled<Carried>([&](auto s) { prefetch(cells_.fractions[s] + cell); });
  }

  // A whole vector.
  void store(const Parcel& parcel, Index first, bool with_energy) const {
    unrolled<Carried>([&](auto s) { fraction(parcel, s).store(cells_.fractions[s] + first); });
    if (with_energy) (parcel.energy * from_energy_).store(cells_.energy + first);
  }

  // Some lanes of one.
  void store_where(Lanes::Mask chosen, const Parcel& parcel, Index first, bool with_energy) const {
    const auto put = [&](Lanes values, double* to) {
      choose(chosen, values, Lanes::load(to + first)).store(to + first);
    };
    unrolled<Carried>([&](auto s) { put(fraction(parcel, s), cells_.fractions[s]); });
    if (with_energy) put(parcel.energy * from_energy_, cells_.energy);
  }

  // One cell, with the same arithmetic.
  void store_one(const Parcel& parcel, Index lane, Index cell, bool with_energy) const {
    for (int s = 0; s < Carried; ++s) {
      const double y = lane_of(parcel.y[s], lane);
      cells_.fractions[s][cell] = y > trace ? y * to_fraction_[s] : 0;
    }
    if (with_energy) cells_.energy[cell] = lane_of(parcel.energy, lane) * from_energy_;
  }

 private:
  // Rarer species are dropped, or transport would spread ever fainter traces of them through the box.
  static constexpr double trace = 1e-30;

  Lanes fraction(const Parcel& parcel, int s) const {
    return only_where(parcel.y[s] > trace, parcel.y[s] * to_fraction_[s]);
  }

  Cells cells_;
  double to_nuclei_, to_energy_, from_energy_, helium_;
  std::array<double, Carried> to_abundance_, to_fraction_;
};

}  // namespace phanes::chemistry

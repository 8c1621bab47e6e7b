#pragma once

#include "phanes/hydro/advection.hpp"
#include "phanes/hydro/carrier.hpp"

// The three kinds of thing that a sweep moves. Each says what passes a cell's lower face, and what a cell becomes once
// that is known for both its faces.
namespace phanes::hydro {

// A vector of cells, counted from the first row of a band.
struct Spot {
  Index in_field, in_sheet, in_row;
};

// Eq. 25. It sets the carrier.
template <bool AlongX, bool Ratioed>
struct MassCargo {
  using Passing = std::array<Lanes, 1>;

  Passing pass(const auto& rho, const Spot& spot) const {
    constexpr double whole = 1 - 0x1p-48;  // so that rounding cannot take a slope past a neighbour of 0
    const Lanes travel = at(velocity + spot.in_field) * drift;
    Lanes swept = magnitude(travel);
    if constexpr (Ratioed) {
      const double* per_width = inverse_width + spot.in_row;
      swept *= AlongX ? choose_by_sign(travel, load_beside<-1>(per_width), at(per_width)) : at(per_width);
    }
    const Lanes share = swept / rho.upwind(travel);
    const Lanes crossing = rho.crossing(travel, whole - swept);
    const Lanes flux = crossing * (Ratioed ? travel * at(area + spot.in_row) : travel);
    flux.store(carrier.flux + spot.in_sheet);
    multiply_add(-share, crossing, whole).store(carrier.staying + spot.in_sheet);
    return {flux};
  }

  Lanes update(Lanes rho, const Passing& in, const Passing& out, const Spot& spot) const {
    const Lanes mass = Ratioed ? rho * at(volume + spot.in_row) : rho;
    const Lanes gain = in[0] - out[0];
    mass.store(carrier.mass + spot.in_sheet);
    (1 / (mass + gain)).store(inverse_mass + spot.in_sheet);
    return Ratioed ? multiply_add(gain, at(inverse_volume + spot.in_row), rho) : mass + gain;
  }

  MassCargo moved_by(const Spot& offset) const {
    MassCargo moved = *this;
    moved.carrier = carrier + offset.in_sheet;
    moved.inverse_mass += offset.in_sheet;
    return moved;
  }

  Carrier carrier;
  double* inverse_mass;  // after the sweep
  const double* velocity;
  double drift;  // over the width, if all are equal
  const double *volume, *inverse_volume, *area, *inverse_width;
};

// Eqs. 26 and 28, for anything per mass. Interpolating in mass rather than in length keeps what stays behind positive.
struct ScalarCargo {
  using Passing = std::array<Lanes, 1>;

  Passing pass(const auto& q, const Spot& spot) const {
    const Lanes flux = held(at(carrier.flux + spot.in_sheet));
    return {flux * q.crossing(flux, held(at(carrier.staying + spot.in_sheet)))};
  }
  Lanes update(Lanes q, const Passing& in, const Passing& out, const Spot& spot) const {
    return multiply_add(at(carrier.mass + spot.in_sheet), q, in[0] - out[0]) * at(inverse_mass + spot.in_sheet);
  }

  ScalarCargo moved_by(const Spot& offset) const { return {carrier + offset.in_sheet, inverse_mass + offset.in_sheet}; }

  Carrier carrier;
  const double* inverse_mass;
};

// Eq. 27. A velocity's control volume is half of each of two cells; the halves cancel, so masses here are twice that.
// The second cell lies `Shift` along x from `behind`.
template <bool WithEnergy, int Shift>
struct MomentumCargo {
  using Passing = std::array<Lanes, WithEnergy ? 3 : 2>;  // momentum, mass, and twice the kinetic energy

  Passing pass(const auto& v, const Spot& spot) const {
    const Index n = spot.in_sheet;
    const Lanes flux = at(here.flux + n) + load_beside<Shift>(behind.flux + n);
    const Lanes crossing = v.crossing(flux, 0.5 * (at(here.staying + n) + load_beside<Shift>(behind.staying + n)));
    Passing passing{flux * crossing, flux};
    if constexpr (WithEnergy) passing[2] = flux * square(crossing);
    return passing;
  }

  Lanes update(Lanes v, const Passing& in, const Passing& out, const Spot& spot) const {
    const Lanes mass = at(here.mass + spot.in_sheet) + load_beside<Shift>(behind.mass + spot.in_sheet);
    const Lanes new_mass = mass + (in[1] - out[1]);
    const Lanes new_v = multiply_add(mass, v, in[0] - out[0]) / new_mass;
    if constexpr (WithEnergy) {
      double* lost = lost_energy + spot.in_field;
      multiply_add(0.25, mass * square(v) + (in[2] - out[2]) - new_mass * square(new_v), at(lost)).store(lost);
    }
    return new_v;
  }

  MomentumCargo moved_by(const Spot& offset) const {
    return {here + offset.in_sheet, behind + offset.in_sheet, WithEnergy ? lost_energy + offset.in_field : nullptr};
  }

  Carrier here, behind;
  double* lost_energy;
};

}  // namespace phanes::hydro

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
template <bool AlongX>
struct MassCargo {
  using Passing = std::array<Lanes, 1>;

  template <class Scheme>
  Passing pass(const Stencil<Scheme::reach>& rho, const Spot& spot) const {
    constexpr double whole = 1 - 0x1p-48;  // so that rounding cannot take a slope past a neighbour of 0
    const Lanes travel = at(velocity + spot.in_field) * drift;
    const double* per_width = inverse_width + spot.in_row;
    const Lanes swept =
        travel * (AlongX ? choose_by_sign(travel, load_beside<-1>(per_width), at(per_width)) : at(per_width));
    const Lanes ahead = times_sign(whole, travel);
    const Lanes crossing = Scheme::crossing(rho, travel, ahead - swept);
    const Lanes share = swept / choose_by_sign(travel, rho[Scheme::reach - 1], rho[Scheme::reach]);
    const Lanes flux = crossing * (travel * at(area + spot.in_row));
    flux.store(carrier.flux + spot.in_sheet);
    multiply_add(-share, crossing, ahead).store(carrier.lean + spot.in_sheet);
    return {flux};
  }

  Lanes update(Lanes rho, const Passing& in, const Passing& out, const Spot& spot) const {
    const Lanes mass = rho * at(volume + spot.in_row);
    const Lanes gain = in[0] - out[0];
    mass.store(carrier.mass + spot.in_sheet);
    (1 / (mass + gain)).store(inverse_mass + spot.in_sheet);
    return multiply_add(gain, at(inverse_volume + spot.in_row), rho);
  }

  MassCargo moved_by(const Spot& offset) const {
    MassCargo moved = *this;
    moved.carrier = carrier + offset.in_sheet;
    moved.inverse_mass += offset.in_sheet;
    moved.velocity += offset.in_field;
    return moved;
  }

  Carrier carrier;
  double* inverse_mass;  // after the sweep
  const double* velocity;
  double drift;
  const double *volume, *inverse_volume, *area, *inverse_width;
};

// Eqs. 26 and 28, for anything per mass. Interpolating in mass rather than in length keeps what stays behind positive.
struct ScalarCargo {
  using Passing = std::array<Lanes, 1>;

  template <class Scheme>
  Passing pass(const Stencil<Scheme::reach>& q, const Spot& spot) const {
    const Lanes flux = at(carrier.flux + spot.in_sheet);
    return {flux * Scheme::crossing(q, flux, at(carrier.lean + spot.in_sheet))};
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

  template <class Scheme>
  Passing pass(const Stencil<Scheme::reach>& v, const Spot& spot) const {
    const Index n = spot.in_sheet;
    const Lanes flux = at(here.flux + n) + load_beside<Shift>(behind.flux + n);
    const Lanes staying = magnitude(at(here.lean + n)) + magnitude(load_beside<Shift>(behind.lean + n));
    const Lanes crossing = Scheme::crossing(v, flux, staying * times_sign(0.5, flux));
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

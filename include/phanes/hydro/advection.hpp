#pragma once

#include "phanes/core/types.hpp"

// The mean value of what crosses a face in one step. at(0) is the upwind cell, at(1) the cell across the face and
// at(-1) the one behind; `staying` is the part of the upwind cell that does not cross. `reach` cells on each side take
// part.
namespace phanes::hydro {

struct DonorCell {
  static constexpr Index reach = 1;

  template <class Cells>
  [[gnu::always_inline]] static double crossing(Cells at, double /*staying*/) {
    return at(0);
  }
};

// Stone & Norman (1992), eqs. 48 and 49.
struct VanLeer {
  static constexpr Index reach = 2;

  template <class Cells>
  [[gnu::always_inline]] static double crossing(Cells at, double staying) {
    const double behind = at(0) - at(-1);
    const double ahead = at(1) - at(0);
    // As a weight that cannot round above 1, so that the result cannot round below a neighbour of 0.
    const double weight = behind / (behind + ahead);
    return multiply_add(staying * (behind * ahead > 0 ? weight : 0), ahead, at(0));
  }
};

// Colella & Woodward (1984), eqs. 1.6 to 1.12, without steepening.
struct PiecewiseParabolic {
  static constexpr Index reach = 3;

  template <class Cells>
  [[gnu::always_inline]] static double crossing(Cells at, double staying) {
    const double far_behind = at(-1) - at(-2);
    const double behind = at(0) - at(-1);
    const double ahead = at(1) - at(0);
    const double far_ahead = at(2) - at(1);
    const double own = slope(behind, ahead);
    // How much the parabola rises from the rear edge to the cell's mean, and from there to the front edge.
    const double rear = behind / 2 + (own - slope(far_behind, behind)) * (1.0 / 6);
    const double front = ahead / 2 + (own - slope(ahead, far_ahead)) * (1.0 / 6);
    const double change = staying * (staying * at_most_twice(front, rear) + (1 - staying) * at_most_twice(rear, front));
    return at(0) + (rear * front > 0 ? change : 0);
  }

 private:
  static double at_most_twice(double value, double other) {
    return std::abs(value) > 2 * std::abs(other) ? 2 * other : value;
  }

  static double slope(double behind, double ahead) {
    return behind * ahead > 0 ? at_most_twice(at_most_twice((behind + ahead) / 2, behind), ahead) : 0;
  }
};

}  // namespace phanes::hydro

#pragma once

#include "phanes/core/lanes.hpp"

// The mean value of what crosses a face in one step. at(ahead_by<0>) is the upwind cell, 1 the cell across the face and
// -1 the one behind; `staying` is the part of the upwind cell that does not cross. `reach` cells on each side take
// part.
namespace phanes::hydro {

template <int Cells>
inline constexpr std::integral_constant<int, Cells> ahead_by;

struct DonorCell {
  static constexpr Index reach = 1;

  template <class Cells>
  static Lanes crossing(Cells at, Lanes /*staying*/) {
    return at(ahead_by<0>);
  }
};

// Stone & Norman (1992), eqs. 48 and 49.
struct VanLeer {
  static constexpr Index reach = 2;

  template <class Cells>
  static Lanes crossing(Cells at, Lanes staying) {
    const Lanes behind = at(ahead_by<0>) - at(ahead_by<-1>);
    const Lanes ahead = at(ahead_by<1>) - at(ahead_by<0>);
    // As a weight that cannot round above 1, so that the result cannot round below a neighbour of 0.
    const Lanes weight = behind / (behind + ahead);
    return choose(behind * ahead > 0, multiply_add(staying * ahead, weight, at(ahead_by<0>)), at(ahead_by<0>));
  }
};

// Colella & Woodward (1984), eqs. 1.6 to 1.12, without steepening.
struct PiecewiseParabolic {
  static constexpr Index reach = 3;

  template <class Cells>
  static Lanes crossing(Cells at, Lanes staying) {
    const Lanes far_behind = at(ahead_by<-1>) - at(ahead_by<-2>);
    const Lanes behind = at(ahead_by<0>) - at(ahead_by<-1>);
    const Lanes ahead = at(ahead_by<1>) - at(ahead_by<0>);
    const Lanes far_ahead = at(ahead_by<2>) - at(ahead_by<1>);
    const Lanes own = slope(behind, ahead);
    // How much the parabola rises from the rear edge to the cell's mean, and from there to the front edge.
    const Lanes rear = 0.5 * behind + (own - slope(far_behind, behind)) * (1.0 / 6);
    const Lanes front = 0.5 * ahead + (own - slope(ahead, far_ahead)) * (1.0 / 6);
    const Lanes change = staying * (staying * at_most_twice(front, rear) + (1 - staying) * at_most_twice(rear, front));
    return choose(rear * front > 0, at(ahead_by<0>) + change, at(ahead_by<0>));
  }

 private:
  static Lanes at_most_twice(Lanes value, Lanes other) {
    return choose(magnitude(value) > 2 * magnitude(other), 2 * other, value);
  }

  static Lanes slope(Lanes behind, Lanes ahead) {
    return choose(behind * ahead > 0, at_most_twice(at_most_twice(0.5 * (behind + ahead), behind), ahead), 0);
  }
};

}  // namespace phanes::hydro

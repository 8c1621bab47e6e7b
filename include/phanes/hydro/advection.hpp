#pragma once

#include "phanes/core/lanes.hpp"

// The mean value of what crosses a face in one step, from the `reach` cells on each side of it. `flow` is positive if
// it comes from below. `lean` is the part of the upwind cell that does not cross, with the sign of the flow: the middle
// of what does cross lies so many half cells from that cell's centre.
namespace phanes::hydro {

// From below to above.
template <int Reach>
using Stencil = std::array<Lanes, std::size_t{2} * Reach>;

struct DonorCell {
  static constexpr int reach = 1;

  static Lanes crossing(const Stencil<reach>& q, Lanes flow, Lanes /*lean*/) {
    return choose_by_sign(flow, q[0], q[1]);
  }
};

// Stone & Norman (1992), eqs. 48 and 49.
struct VanLeer {
  static constexpr int reach = 2;

  static Lanes crossing(const Stencil<reach>& q, Lanes flow, Lanes lean) {
    constexpr double least_product = 1e-290;  // near underflow it would lose the digits that bound the slope
    const Lanes across = q[2] - q[1];
    const Lanes upwind = choose_by_sign(flow, q[1] - q[0], q[3] - q[2]);
    const Lanes product = across * upwind;
    const Lanes half_slope = only_where(product > least_product, product / (across + upwind));
    return multiply_add(lean, half_slope, choose_by_sign(flow, q[1], q[2]));
  }
};

// Colella & Woodward (1984), eqs. 1.6 to 1.12, without steepening.
struct PiecewiseParabolic {
  static constexpr int reach = 3;

  static Lanes crossing(const Stencil<reach>& q, Lanes flow, Lanes lean) {
    const auto along_flow = [&](int cells) { return choose_by_sign(flow, q[2 + cells], q[3 - cells]); };
    const Lanes far_behind = along_flow(-1) - along_flow(-2);
    const Lanes behind = along_flow(0) - along_flow(-1);
    const Lanes ahead = along_flow(1) - along_flow(0);
    const Lanes far_ahead = along_flow(2) - along_flow(1);
    const Lanes own = slope(behind, ahead);
    // How much the parabola rises from the rear edge to the cell's mean, and from there to the front edge.
    const Lanes rear = 0.5 * behind + (own - slope(far_behind, behind)) * (1.0 / 6);
    const Lanes front = 0.5 * ahead + (own - slope(ahead, far_ahead)) * (1.0 / 6);
    const Lanes staying = magnitude(lean);
    const Lanes change = staying * (staying * at_most_twice(front, rear) + (1 - staying) * at_most_twice(rear, front));
    return along_flow(0) + only_where(rear * front > 0, change);
  }

 private:
  static Lanes at_most_twice(Lanes value, Lanes other) {
    return choose(magnitude(value) > 2 * magnitude(other), 2 * other, value);
  }

  static Lanes slope(Lanes behind, Lanes ahead) {
    return only_where(behind * ahead > 0, at_most_twice(at_most_twice(0.5 * (behind + ahead), behind), ahead));
  }
};

}  // namespace phanes::hydro

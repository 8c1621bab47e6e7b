#pragma once

#include "phanes/core/lanes.hpp"

// Each scheme gives a cell a shape, from the reach - 1 cells on either side. `leaving` is the mean of what leaves
// through the front, if the part `staying` does not leave. `Forward` is false for the rear.
namespace phanes::hydro {

// From rear to front.
template <int Reach>
using Neighbours = std::array<Lanes, std::size_t{2} * Reach - 1>;

struct DonorCell {
  static constexpr int reach = 1;
  using Shape = std::array<Lanes, 0>;

  static Shape shape(const Neighbours<reach>& /*q*/) { return {}; }

  template <bool Forward>
  static Lanes leaving(Lanes mean, const Shape& /*shape*/, Lanes /*staying*/) {
    return mean;
  }
};

// Stone & Norman (1992), eqs. 48 and 49.
struct VanLeer {
  static constexpr int reach = 2;
  using Shape = std::array<Lanes, 1>;  // half the slope

  static Shape shape(const Neighbours<reach>& q) {
    constexpr double least_product = 1e-290;  // near underflow it would lose the digits that bound the slope
    const Lanes behind = q[1] - q[0];
    const Lanes ahead = q[2] - q[1];
    const Lanes product = behind * ahead;
    return {only_where(product > least_product, product / (behind + ahead))};
  }

  template <bool Forward>
  static Lanes leaving(Lanes mean, const Shape& shape, Lanes staying) {
    return multiply_add(Forward ? staying : -staying, shape[0], mean);
  }
};

// Colella & Woodward (1984), eqs. 1.6 to 1.12, without steepening.
struct PiecewiseParabolic {
  static constexpr int reach = 3;
  using Shape = std::array<Lanes, 2>;  // the rises from the rear edge to the cell's mean, and from there to the front

  static Shape shape(const Neighbours<reach>& q) {
    const Lanes behind = q[2] - q[1];
    const Lanes ahead = q[3] - q[2];
    const Lanes own = slope(behind, ahead);
    const Lanes rear = 0.5 * behind + (own - slope(q[1] - q[0], behind)) * (1.0 / 6);
    const Lanes front = 0.5 * ahead + (own - slope(ahead, q[4] - q[3])) * (1.0 / 6);
    const Lanes::Mask monotonic = rear * front > 0;
    return {only_where(monotonic, at_most_twice(rear, front)), only_where(monotonic, at_most_twice(front, rear))};
  }

  template <bool Forward>
  static Lanes leaving(Lanes mean, const Shape& shape, Lanes staying) {
    const Lanes change = staying * (staying * shape[Forward ? 1 : 0] + (1 - staying) * shape[Forward ? 0 : 1]);
    return Forward ? mean + change : mean - change;
  }

 private:
  static Lanes at_most_twice(Lanes value, Lanes other) {
    return choose(magnitude(value) > 2 * magnitude(other), 2 * other, value);
  }

  static Lanes slope(Lanes behind, Lanes ahead) {
    return only_where(behind * ahead > 0, at_most_twice(at_most_twice(0.5 * (behind + ahead), behind), ahead));
  }
};

template <class Scheme>
struct Shaped {
  Lanes mean;
  typename Scheme::Shape shape;
};

// The two kinds of face give the mean of what crosses them in a step. `flow` is positive if it comes from below.

// Between cells whose shapes are known.
template <class Scheme>
struct ShapedFace {
  Lanes upwind(Lanes flow) const { return choose_by_sign(flow, below.mean, above.mean); }

  Lanes crossing(Lanes flow, Lanes staying) const {
    return choose_by_sign(flow, Scheme::template leaving<true>(below.mean, below.shape, staying),
                          Scheme::template leaving<false>(above.mean, above.shape, staying));
  }

  const Shaped<Scheme>& below;
  const Shaped<Scheme>& above;
};

// In the middle of some cells, of which only the upwind one gets a shape.
template <class Scheme>
struct BareFace {
  static constexpr int reach = Scheme::reach;

  Lanes upwind(Lanes flow) const { return choose_by_sign(flow, cells[reach - 1], cells[reach]); }

  Lanes crossing(Lanes flow, Lanes staying) const {
    Neighbours<reach> along_flow;
    unrolled<2 * reach - 1>([&](auto k) { along_flow[k] = choose_by_sign(flow, cells[k], cells[2 * reach - 1 - k]); });
    return Scheme::template leaving<true>(along_flow[reach - 1], Scheme::shape(along_flow), staying);
  }

  std::array<Lanes, std::size_t{2} * reach> cells;
};

}  // namespace phanes::hydro

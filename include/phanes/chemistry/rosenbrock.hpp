#pragma once

#include <span>

#include "phanes/chemistry/network.hpp"

namespace phanes::chemistry {

// RODAS3 (Sandu et al. 1997), of third order with error control, on H+, He+, He++, T and H2. The neutral atoms follow
// from conservation, and H- and H2+ from eqs. 32 and 33.
template <bool Molecules>
class Rosenbrock {
 public:
  using Net = Network<Molecules>;
  static constexpr int carried = Net::slow;

  explicit Rosenbrock(const Net& network) : network_(network) {}

  double subcycle_limit() const {
    return network_.settings.patience * std::sqrt(default_tolerance(Method::rosenbrock) / network_.settings.tolerance);
  }

  // Returns whether that was a subcycle.
  bool begin(std::span<Parcel> parcels) const {
    for (Parcel& parcel : parcels) begin(parcel);
    return false;
  }

  void subcycle(std::span<Parcel> parcels) const {
    for (Parcel& parcel : parcels) subcycle(parcel);
  }

 private:
  // Quiet cells, which are most, finish in one step of Heun's method. The others are left as they were.
  void begin(Parcel& parcel) const {
    const Point start{parcel.y, parcel.energy / particle_count<carried>(parcel.y)};
    const Vector euler = combine(parcel.time_left, slopes(parcel, start), 0, {});
    const Lanes movement = relative_size(euler, start, start);
    const Lanes::Mask slow = movement < 0.2;
    parcel.next_step = parcel.time_left;
    if (!any(slow)) return;
    const Vector correction = combine(0.5 * parcel.time_left, slopes(parcel, moved(start, euler)), -0.5, euler);
    const Lanes::Mask quiet = both(slow, relative_size(correction, start, start) < 0.3 * network_.settings.tolerance);
    accept(quiet, moved(start, combine(1, euler, 1, correction)), parcel.time_left, parcel);
  }

  void subcycle(Parcel& parcel) const {
    const Lanes dt = smaller(parcel.next_step, parcel.time_left);
    const Lanes per_dt = 1 / dt;
    const Point start{parcel.y, parcel.energy / particle_count<carried>(parcel.y)};
    Vector f;
    Matrix m = minus_jacobian(parcel, start, f);
    for (int i = 0; i < size; ++i) m[i][i] += 2 * per_dt;
    const Lanes::Mask stable = factorize(m, per_dt);

    const Vector u1 = solve(m, f);
    const Vector u2 = solve(m, combine(1, f, 4 * per_dt, u1));
    const Vector memory = combine(per_dt, u1, -per_dt, u2);
    const Vector u3 = solve(m, combine(1, slopes(parcel, moved(start, combine(2, u1, 0, {}))), 1, memory));
    const Vector second_order = combine(2, u1, 1, u3);
    const Vector u4 =
        solve(m, combine(1, slopes(parcel, moved(start, second_order)), 1, combine(1, memory, -8.0 / 3 * per_dt, u3)));
    const Point end = moved(start, combine(1, second_order, 1, u4));

    Lanes::Mask sound = both(stable, end.temperature > 0);
    unrolled<carried>([&](auto s) { sound = both(sound, end.y[s] > -network_.settings.tolerance * negligible); });
    const Lanes error = choose(sound, relative_size(u4, start, end) * (1 / network_.settings.tolerance), 1e4);
    accept(error <= 1, end, dt, parcel);
    // The error goes as dt^3. Square roots are cheaper than a cube root, and give the power 5/16.
    const Lanes root = square_root(square_root(choose(error < 1e4, larger(error, 1e-3), 1e4)));
    parcel.next_step = dt * 0.9 / (root * square_root(square_root(root)));
  }

  static constexpr int size = Molecules ? 5 : 4;
  static constexpr int temperature_row = size - 1;
  static constexpr std::array<Species, 4> unknowns{HII, HeII, HeIII, H2I};
  static constexpr double negligible = 1e-10;

  using Vector = std::array<Lanes, size>;
  using Matrix = std::array<Vector, size>;

  struct Point {
    Mixture y;
    Lanes temperature;
  };

  static Vector combine(Lanes a, const Vector& u, Lanes b, const Vector& v) {
    Vector sum;
    unrolled<size>([&](auto i) { sum[i] = multiply_add(a, u[i], b * v[i]); });
    return sum;
  }

  // The neutrals move by the change rather than being recomputed, which keeps the digits of a rare one.
  static Point moved(Point point, const Vector& change) {
    unrolled<temperature_row>([&](auto i) {
      constexpr SpeciesFacts fact = facts[unknowns[i]];
      point.y[unknowns[i]] += change[i];
      point.y[fact.helium > 0 ? HeI : HI] -= static_cast<double>(fact.hydrogen + fact.helium) * change[i];
    });
    point.y[electron] = electrons_from_charge<carried>(point.y);
    point.temperature += change[temperature_row];
    return point;
  }

  // The largest change against the quantity itself, neutrals included.
  static Lanes relative_size(const Vector& change, const Point& a, const Point& b) {
    Point zero;
    zero.y.fill(0);
    zero.temperature = 0;
    const Point full = moved(zero, change);
    Lanes largest = magnitude(full.temperature) / larger(a.temperature, b.temperature);
    unrolled<carried>(
        [&](auto s) { largest = larger(magnitude(full.y[s]) / (larger(a.y[s], b.y[s]) + negligible), largest); });
    Lanes total = 0;  // a NaN can slip through `larger`, but not through a sum
    for (const Lanes& part : change) total += part;
    return largest + 0 * total;
  }

  Vector slopes(const Parcel& parcel, const Point& point) const {
    Conditions c;
    network_.set_temperature(point.temperature, c);
    return slopes(parcel, point, c);
  }

  // The conditions have the point's temperature already.
  [[gnu::noinline, gnu::flatten]] Vector slopes(const Parcel& parcel, Point point, Conditions& c) const {
    Mixture& y = point.y;
    const Lanes particles = particle_count<carried>(y);
    const Lanes energy = point.temperature * particles;
    const Lanes density = network_.density_at(parcel, energy);
    network_.set_density(y, density, energy, c);
    const Rates k = network_.rates(c);
    Net::equilibrate(k, y);
    const Lanes pace = network_.processes.reactions ? density : 0;
    Vector f;
    Lanes new_particles = 0;
    unrolled<temperature_row>([&](auto i) {
      constexpr SpeciesFacts fact = facts[unknowns[i]];
      f[i] = pace * Net::template net<unknowns[i]>(k, y);
      new_particles = multiply_add(1.0 + fact.charge - fact.hydrogen - fact.helium, f[i], new_particles);
    });
    const Lanes heating = network_.energy_per_erg * density * network_.heat(c, y).net;
    f[temperature_row] = (heating - point.temperature * new_particles) / particles;
    return f;
  }

  // By differences. Each ion is nudged toward or away from its neutral, whichever keeps both positive.
  Matrix minus_jacobian(const Parcel& parcel, const Point& point, Vector& f) const {
    Conditions c;
    network_.set_temperature(point.temperature, c);
    f = slopes(parcel, point, c);
    Matrix m;
    for (int j = 0; j < size; ++j) {
      Vector nudge;
      nudge.fill(0);
      if (j == temperature_row) {
        nudge[j] = 1e-7 * point.temperature;
      } else {
        const Lanes own = point.y[unknowns[j]];
        nudge[j] =
            choose(own > point.y[facts[unknowns[j]].helium > 0 ? HeI : HI], -1e-7, 1e-7) * (own + 1e-4 * negligible);
      }
      const Point nudged = moved(point, nudge);
      const Vector g = j == temperature_row ? slopes(parcel, nudged) : slopes(parcel, nudged, c);
      const Lanes per_nudge = 1 / nudge[j];
      for (int i = 0; i < size; ++i) m[i][j] = (f[i] - g[i]) * per_nudge;
    }
    return m;
  }

  // LU without pivoting, leaving inverses on the diagonal. A small or negative pivot means a mode that grows faster
  // than the step, which an L-stable method would damp with no sign of error.
  static Lanes::Mask factorize(Matrix& m, Lanes per_dt) {
    Lanes::Mask stable = per_dt > 0;
    for (int k = 0; k < size; ++k) {
      stable = both(stable, m[k][k] > 0.5 * per_dt);
      m[k][k] = 1 / m[k][k];
      for (int i = k + 1; i < size; ++i) {
        m[i][k] *= m[k][k];
        for (int j = k + 1; j < size; ++j) m[i][j] = multiply_add(-m[i][k], m[k][j], m[i][j]);
      }
    }
    return stable;
  }

  static Vector solve(const Matrix& lu, Vector b) {
    for (int i = 1; i < size; ++i)
      for (int j = 0; j < i; ++j) b[i] = multiply_add(-lu[i][j], b[j], b[i]);
    for (int i = size - 1; i >= 0; --i) {
      for (int j = i + 1; j < size; ++j) b[i] = multiply_add(-lu[i][j], b[j], b[i]);
      b[i] *= lu[i][i];
    }
    return b;
  }

  void accept(Lanes::Mask accepted, Point end, Lanes dt, Parcel& parcel) const {
    unrolled<carried>([&](auto s) { end.y[s] = larger(end.y[s], 0); });
    fix_constraints<carried>(end.y, network_.helium);
    unrolled<carried>([&](auto s) { parcel.y[s] = choose(accepted, end.y[s], parcel.y[s]); });
    parcel.y[electron] = electrons_from_charge<carried>(parcel.y);
    parcel.time_left = choose(accepted, parcel.time_left - dt, parcel.time_left);
    if (!network_.processes.heat) return;
    const Lanes energy = choose(accepted, end.temperature * particle_count<carried>(end.y), parcel.energy);
    parcel.density = network_.density_at(parcel, energy);
    parcel.energy = energy;
  }

  const Net& network_;
};

}  // namespace phanes::chemistry

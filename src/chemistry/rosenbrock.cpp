#include "phanes/chemistry/cold_network.hpp"
#include "phanes/chemistry/relaxation.hpp"
#include "phanes/chemistry/subcycling.hpp"

namespace phanes::chemistry {

// RODAS3 (Sandu et al. 1997), of third order with error control, on the ions, the molecules and the temperature. The
// neutral atoms follow from conservation, and H- and H2+ from eqs. 32 and 33 unless the network carries them.
//
// With the dense rates the thermal energy stands in for the temperature. Its sum with the binding energy of H2 is then
// linear in the unknowns, and a step conserves it exactly, however much faster than the step H2 forms and dissociates.
template <NetworkDescriptor Descriptor>
class Rosenbrock {
 public:
  using Net = Network<Descriptor>;
  static constexpr SpeciesSet carried = Net::carried;

  explicit Rosenbrock(const SolverCall& call) : network_(call), cold_(call) {}

  double subcycle_limit() const {
    return network_.settings.patience * std::sqrt(default_tolerance(Method::rosenbrock) / network_.settings.tolerance);
  }

  // Tries the whole step. Returns false, since that does not count as a subcycle.
  bool begin(std::span<CellVector> vectors) const {
    for (CellVector& gas : vectors) begin(gas);
    return false;
  }

  void subcycle(std::span<CellVector> vectors) const {
    for (CellVector& gas : vectors) subcycle(gas);
  }

 private:
  // Most cells change slowly, and finish in one step of Heun's method. The others are left as they were.
  void begin(CellVector& gas) const {
    const Point start = point_of(gas);
    Relaxation<carried> fast(gas);
    const Vector euler = combine(gas.time_left, derivatives(gas, start, &fast), 0, {});
    const Lanes change = relative_size(with_intermediates(euler, {}), start, start);
    const Lanes::Mask slow = change < 0.2;
    gas.next_step = gas.time_left;
    if (!any(slow)) return;
    const Point guess = moved(start, with_intermediates(euler, fast.change));
    const Vector correction = combine(0.5 * gas.time_left, derivatives(gas, guess, &fast), -0.5, euler);
    const Lanes error = relative_size(with_intermediates(correction, fast.error), start, start);
    const Point end = moved(start, with_intermediates(combine(1, euler, 1, correction), fast.change));
    accept(both(slow, error < 0.3 * network_.settings.tolerance), end, gas.time_left, gas);
  }

  void subcycle(CellVector& gas) const {
    const Lanes dt = smaller(gas.next_step, gas.time_left);
    const Lanes per_dt = 1 / dt;
    const Point start = point_of(gas);
    Vector f;
    Matrix m = minus_jacobian(gas, start, f);
    for (int i = 0; i < size; ++i) m[i][i] += 2 * per_dt;
    const Lanes::Mask stable = factorize(m, per_dt);

    const Vector u1 = solve(m, f);
    const Vector u2 = solve(m, combine(1, f, 4 * per_dt, u1));
    const Vector history = combine(per_dt, u1, -per_dt, u2);
    const Vector u3 = solve(m, combine(1, derivatives(gas, moved(start, combine(2, u1, 0, {}))), 1, history));
    const Vector second_order = combine(2, u1, 1, u3);
    const Vector u4 = solve(
        m, combine(1, derivatives(gas, moved(start, second_order)), 1, combine(1, history, -8.0 / 3 * per_dt, u3)));
    const Point end = moved(start, combine(1, second_order, 1, u4));

    Lanes::Mask valid = both(stable, end.thermal > 0);
    const double tolerance = network_.settings.tolerance;
    for_each_species<carried>([&](auto s) { valid = both(valid, end.y[s] > -tolerance * negligible(s)); });
    const Lanes error = choose(valid, relative_size(lasting_error(u4, m, dt, gas), start, end) * (1 / tolerance), 1e4);
    accept(error <= 1, end, dt, gas);
    // The error goes as dt^3. Square roots are cheaper than a cube root, and give the power 5/16.
    const Lanes root = square_root(square_root(choose(error < 1e4, larger(error, 1e-3), 1e4)));
    gas.next_step = dt * 0.9 / (root * square_root(square_root(root)));
  }

  static constexpr SpeciesSet unknowns = carried & ~neutral_atoms;
  static constexpr int size = std::popcount(unknowns) + 1;
  static constexpr int thermal_row = size - 1;
  static constexpr double negligible(int s) { return is_trace(s) ? 1e-12 : 1e-10; }
  static constexpr double particles_made(int s) { return is_trace(s) ? 0 : 1 + properties[s].charge - nuclei_in(s); }

  // The dissociation of H2 is costly, and depends on H, of which the intermediates hold too little to matter. The
  // columns of the Jacobian that leave it alone come first, and share its coefficient.
  static constexpr bool changes_conditions(int j) {
    return j == thermal_row || contains(set_of(HII, H2I), member(unknowns, j));
  }
  static constexpr auto column_order = [] {
    std::array<int, size> order{};
    int next = 0;
    for (const bool changes : {false, true})
      for (int j = 0; j < size; ++j)
        if (changes_conditions(j) == changes) order[next++] = j;
    return order;
  }();

  using Vector = std::array<Lanes, size>;
  using Matrix = std::array<Vector, size>;

  struct Point {
    SpeciesVector y;
    Lanes thermal;  // the temperature, or in dense gas the thermal energy
  };

  Point point_of(const CellVector& gas) const {
    const Lanes temperature = gas.energy / particle_count<carried>(gas.y);
    return copy(gas.y, Descriptor.is_dense ? gas.energy + network_.internal_energy(temperature, gas.y) : temperature);
  }

  // Species are copied one by one, since the compiler keeps an array in memory if it is ever copied whole.
  static Point copy(const SpeciesVector& y, Lanes thermal) {
    Point point;
    for_each_species<carried | set_of(electron)>([&](auto s) { point.y[s] = y[s]; });
    point.thermal = thermal;
    return point;
  }

  Lanes temperature_at(const Point& point) const {
    return Descriptor.is_dense ? network_.temperature(point.thermal, point.y) : point.thermal;
  }

  static Vector combine(Lanes a, const Vector& u, Lanes b, const Vector& v) {
    Vector sum;
    unrolled<size>([&](auto i) { sum[i] = multiply_add(a, u[i], b * v[i]); });
    return sum;
  }

  static Vector with_intermediates(Vector u, const SpeciesVector& values) {
    for_each_species<Relaxation<carried>::species>([&](auto s) { u[index_in(unknowns, s)] = values[s]; });
    return u;
  }

  // The neutrals move by the change rather than being recomputed, which keeps the digits of a rare one.
  static Point moved(const Point& from, const Vector& change) {
    Point point = copy(from.y, from.thermal);
    unrolled<thermal_row>([&](auto i) {
      constexpr Species s = member(unknowns, i);
      point.y[s] += change[i];
      constexpr Element element = elements[element_of(s)];
      constexpr double nuclei = properties[s].*element.nuclei;
      point.y[element.atom] -= nuclei * change[i];
    });
    point.y[electron] = electrons_from_charge<carried>(point.y);
    point.thermal += change[thermal_row];
    return point;
  }

  // Compression throws dense H2 off its equilibrium, and following its return would take ten steps. But an error
  // matters only as far as it outlives the rest of the call, so it is damped over half a step if that much is left.
  static Vector lasting_error(Vector error, const Matrix& lu, Lanes dt, const CellVector& gas) {
    if constexpr (Descriptor.is_dense) {
      const Vector damped = solve(lu, combine(2 / dt, error, 0, {}));
      for (int i = 0; i < size; ++i) error[i] = choose(gas.time_left >= 1.5 * dt, damped[i], error[i]);
    }
    return error;
  }

  // Returns the largest relative change in any quantity, neutral atoms included.
  static Lanes relative_size(const Vector& change, const Point& a, const Point& b) {
    const Point full = moved({}, change);
    Lanes largest = magnitude(full.thermal) / larger(a.thermal, b.thermal);
    for_each_species<carried>(
        [&](auto s) { largest = larger(magnitude(full.y[s]) / (larger(a.y[s], b.y[s]) + negligible(s)), largest); });
    Lanes total = 0;  // a NaN can slip through `larger`, but not through a sum
    for (const Lanes& part : change) total += part;
    return largest + 0 * total;
  }

  // For a stage of Heun's method, `fast` is given, and the intermediates count with their means over the step.
  Vector derivatives(const CellVector& gas, const Point& point, Relaxation<carried>* fast = nullptr) const {
    Conditions c;
    c.temperature = temperature_at(point);
    const auto by = [&](const auto& network) {
      network.look_up(TableIndex(c.temperature), c);
      return derivatives(network, gas, point, c, true, fast);
    };
    if constexpr (Descriptor == nine_species.out_of_equilibrium())  // that of most boxes. More would slow the build
      if (fast != nullptr && cold_.applies(c.temperature, gas.y)) return by(cold_);
    return by(network_);
  }

  // The conditions must have a temperature already, and it overrides the point's. The rest are set if `renew` is true.
  template <class Part>
  [[gnu::noinline, gnu::flatten]] Vector derivatives(const Part& network, const CellVector& gas, const Point& at,
                                                     Conditions& c, bool renew,
                                                     Relaxation<carried>* fast = nullptr) const {
    Point point = copy(at.y, at.thermal);
    SpeciesVector& y = point.y;
    const Lanes energy = c.temperature * particle_count<carried>(y);
    if (renew) network.set_density(gas, y, network.density_at(gas, energy), energy, c);
    const Rates k = network.rates(c);
    Part::equilibrate(k, y);
    const Lanes rate_scale = network.processes.reactions ? c.density : 0;
    if (fast != nullptr) fast->template average<Part>(k, rate_scale, y);
    Vector f;
    Lanes new_particles = 0;
    unrolled<thermal_row>([&](auto i) {
      constexpr Species s = member(unknowns, i);
      f[i] = rate_scale * (Part::template creation<s>(k, y) - Part::template destruction<s>(k, y) * y[s]);
      constexpr double made = particles_made(s);
      if constexpr (!is_trace(s)) new_particles = multiply_add(made, f[i], new_particles);
    });
    const Lanes heating = network.energy_per_erg * c.density * network.heat(c, y).net;
    f[thermal_row] = Descriptor.is_dense ? heating : network_.warming(c.temperature, y, heating, new_particles, 0);
    return f;
  }

  // This takes differences, perturbing each species toward or away from its atom, whichever keeps both positive.
  Matrix minus_jacobian(const CellVector& gas, const Point& point, Vector& f) const {
    Conditions c;
    network_.set_temperature(temperature_at(point), c);
    f = derivatives(network_, gas, point, c, true);
    const Lanes temperature = c.temperature;
    Matrix m;
    const bool follows_pressure = network_.processes.isobaric || network_.settings.shield_h2;
    for (const int j : column_order) {
      Vector increment;
      unrolled<thermal_row>([&](auto i) {
        constexpr Species s = member(unknowns, i), atom = elements[element_of(s)].atom;
        increment[i] =
            i != j ? 0 : choose(point.y[s] > point.y[atom], -1e-7, 1e-7) * (point.y[s] + 1e-4 * negligible(s));
      });
      increment[thermal_row] = j == thermal_row ? 1e-7 * temperature : 0;
      if (j == thermal_row) network_.set_temperature(temperature + increment[j], c);
      const Vector g =
          derivatives(network_, gas, moved(point, increment), c, follows_pressure || changes_conditions(j));
      const Lanes per_increment = 1 / increment[j];
      for (int i = 0; i < size; ++i) m[i][j] = (f[i] - g[i]) * per_increment;
    }
    if constexpr (Descriptor.is_dense) hold_energy_fixed(temperature, point.y, m);
    return m;
  }

  // Turns derivatives at a fixed temperature, which share one look at the tables, into those at a fixed energy.
  void hold_energy_fixed(Lanes temperature, const SpeciesVector& y, Matrix& m) const {
    const Lanes per_energy = network_.warming(temperature, y, 1, 0, 0);
    unrolled<thermal_row>([&](auto j) {
      constexpr Species s = member(unknowns, j);
      if constexpr (!is_trace(s)) {
        const Lanes warming = s == H2I ? network_.warming(temperature, y, 0, particles_made(s), 1)
                                       : -particles_made(s) * temperature * per_energy;
        for (Vector& row : m) row[j] = multiply_add(row[thermal_row], warming, row[j]);
      }
    });
    for (Vector& row : m) row[thermal_row] *= per_energy;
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

  void accept(Lanes::Mask accepted, const Point& reached, Lanes dt, CellVector& gas) const {
    Point end = copy(reached.y, reached.thermal);
    for_each_species<carried>([&](auto s) { end.y[s] = larger(end.y[s], 0); });
    fix_constraints<carried>(end.y, network_.totals);
    for_each_species<carried>([&](auto s) { gas.y[s] = choose(accepted, end.y[s], gas.y[s]); });
    gas.y[electron] = electrons_from_charge<carried>(gas.y);
    gas.time_left = choose(accepted, gas.time_left - dt, gas.time_left);
    if (!network_.processes.heat && !Descriptor.is_dense) return;
    const Lanes energy = choose(accepted, temperature_at(end) * particle_count<carried>(end.y), gas.energy);
    gas.density = network_.density_at(gas, energy);
    gas.energy = energy;
  }

  const Net network_;
  const ColdNetwork<Descriptor> cold_;
};

Report advance_by_rosenbrock(const SolverCall& call) {
  return with_descriptor(fitted_to(call.cells, call.settings), [&]<NetworkDescriptor Descriptor>() {
    return Subcycling<Rosenbrock, Descriptor>(call).advance(call.runs, call.dt);
  });
}

}  // namespace phanes::chemistry

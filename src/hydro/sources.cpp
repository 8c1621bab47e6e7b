#include "phanes/hydro/sources.hpp"

#include "phanes/mesh/loops.hpp"

namespace phanes::hydro {
namespace {

// A velocity at the lower and upper faces of the cells of a plane.
struct Faces {
  const double* lower;
  const double* upper;
};

// Stone & Norman (1992), eq. 34, per density: only compression meets viscosity.
Lanes viscous_pressure(double coefficient, Lanes jump) { return coefficient * square(smaller(jump, 0)); }

// exp(-2x), to fourth order. It agrees with Stone & Norman's (1 - x) / (1 + x) to second, and is never negative.
Lanes adiabatic_factor(Lanes x) {
  const Lanes even = multiply_add(x, x, 3);
  return multiply_add(-3, x, even) / multiply_add(3, x, even);
}

// One thread's way up through its planes of constant z. Velocities go to scratch planes between the acceleration and
// the viscosity. What depends on another thread's planes is worked out before any thread changes them.
class Slab {
 public:
  static constexpr Index scratch_planes = 9;

  Slab(mesh::Level& level, const Settings& settings, const Step& step, double* scratch, std::span<Gauge* const> gauges)
      : gauges_(gauges),
        level_(level),
        block_(level.block()),
        settings_(settings),
        step_(step),
        scratch_(scratch),
        planes_(mesh::thread_share({0, block_.cells[Z]})) {}

  void look_across_seams() {
    if (planes_.size() == 0 || block_.is_flat(Z)) return;
    for (const Index k : {planes_.begin - 1, planes_.begin, planes_.end, planes_.end + 1}) accelerate(Z, k);
  }

  [[gnu::flatten]] void advance() {
    if (planes_.size() > 0 && !block_.is_flat(Z)) {
      if (planes_.size() > 1) accelerate(Z, planes_.begin + 1);
      apply_viscosity(Z, planes_.begin);
    }
    for (Index k = planes_.begin; k < planes_.end; ++k) {
      for (const Axis axis : all_axes) {
        if (block_.is_flat(axis)) continue;
        if (axis != Z || k + 2 < planes_.end) accelerate(axis, axis == Z ? k + 2 : k);
        apply_viscosity(axis, axis == Z ? k + 1 : k);
      }
      compress_and_expand(k);
    }
  }

  bool is_sound() const { return unsound_.greatest() == 0; }

 private:
  Index plane_start(Index k) const { return (k + block_.ghosts[Z]) * block_.stride[Z]; }
  double* scratch_plane(Index which) const { return scratch_ + which * block_.stride[Z]; }

  double* accelerated(Axis axis, Index k) const {
    if (axis != Z) return scratch_plane(axis);
    return scratch_plane(k >= planes_.end ? 6 + (k - planes_.end) : 2 + (k + 4) % 4);
  }

  // The accelerated velocity some faces further along its axis.
  const double* accelerated(Axis axis, Index k, Index faces) const {
    return axis == Z ? accelerated(Z, k + faces) : accelerated(axis, k) + faces * block_.stride[axis];
  }

  double* result(Axis axis, Index k) const {
    return axis == Z && k == planes_.end ? scratch_plane(8) : &level_.gas.velocity[axis][plane_start(k)];
  }

  // Calls body(n, i) for the whole of some rows, with n the place in the plane and i that in the row.
  template <class Body>
  [[gnu::always_inline]] void for_rows(Range rows, Body body) const {
    const Index length = block_.row_length();
    for (Index j = rows.begin; j < rows.end; ++j) {
      const Index start = (j + block_.ghosts[Y]) * length;
      mesh::for_each_vector(length, [&](Index i) { body(start + i, i); });
    }
  }

  // Eq. 17.
  void accelerate(Axis axis, Index k) {
    const Index s = block_.stride[axis];
    const Index start = plane_start(k);
    const double* rho = &level_.gas.density[start];
    const double* e = &level_.gas.energy[start];
    const double* v = &level_.gas.velocity[axis][start];
    const double* phi = level_.contents.gravity ? &level_.potential[start] : rho;
    const double kick = level_.contents.gravity ? step_.kick : 0;
    const double push = 2 * (settings_.gamma - 1) * step_.drift;
    const double* width = level_.grid.metric.width[axis].data();
    const double* width_below = axis == X ? width - 1 : width;
    const double* inverse_gap = level_.grid.metric.inverse_gap[axis].data();
    double* out = accelerated(axis, k);
    for_rows(axis == Y ? Range{-1, block_.cells[Y] + 2} : Range{0, block_.cells[Y]}, [=](Index n, Index i) {
      const Lanes columns = at(rho + n - s) * at(width_below + i) + at(rho + n) * at(width + i);
      const Lanes by_pressure = push * (at(rho + n) * at(e + n) - at(rho + n - s) * at(e + n - s)) / columns;
      const Lanes by_gravity = kick * at(inverse_gap + i) * (at(phi + n) - at(phi + n - s));
      (at(v + n) - (by_pressure + by_gravity)).store(out + n);
    });
  }

  // Eq. 18.
  void apply_viscosity(Axis axis, Index k) {
    const Index s = block_.stride[axis];
    const double* rho = &level_.gas.density[plane_start(k)];
    const double* below = accelerated(axis, k, -1);
    const double* v = accelerated(axis, k, 0);
    const double* above = accelerated(axis, k, 1);
    const double coefficient = 2 * step_.drift * settings_.viscosity;
    const double* width = level_.grid.metric.width[axis].data();
    const double* width_below = axis == X ? width - 1 : width;
    double* out = result(axis, k);
    for_rows({0, block_.cells[Y] + (axis == Y ? 1 : 0)}, [=](Index n, Index i) {
      const Lanes columns = at(rho + n - s) * at(width_below + i) + at(rho + n) * at(width + i);
      const Lanes q_below = at(rho + n - s) * viscous_pressure(coefficient, at(v + n) - at(below + n));
      const Lanes q_here = at(rho + n) * viscous_pressure(coefficient, at(above + n) - at(v + n));
      (at(v + n) - (q_here - q_below) / columns).store(out + n);
    });
  }

  // With a plane's velocities before and after the viscosity, and its energy as yet unchanged.
  [[gnu::noinline]] void report(Gauge& gauge, Index k, Faces before, Faces after) const {
    mesh::Box layer = gauge.total.box;
    if (!layer[Z].contains(block_.box[Z].begin + k)) return;
    layer[Z] = {block_.box[Z].begin + k, block_.box[Z].begin + k + 1};
    const mesh::View<double> density = mesh::view(block_, level_.gas.density.data());
    const mesh::View<double> momentum = gauge.total[Index{Gauge::momentum} + gauge.axis];
    const mesh::View<double> acceleration = gauge.total[Gauge::acceleration];
    const double scale = step_.drift / level_.geometry().spacing(gauge.axis);
    mesh::for_each_in(layer, [&](const Index3& cell) {
      const Index n = &density[cell] - &level_.gas.density[plane_start(k)];
      const double pressure = (settings_.gamma - 1) * level_.gas.energy[plane_start(k) + n];
      const double stress = viscous_pressure(settings_.viscosity, before.upper[n] - before.lower[n]).first();
      momentum[cell] += scale * density[cell] * (pressure + stress);
      acceleration[cell] += gauge.side == mesh::lower ? after.lower[n] : after.upper[n];
    });
  }

  // Eqs. 19, 20 and 24. In supercomoving variables nothing else feels the expansion, nor does the energy if gamma =
  // 5/3.
  void compress_and_expand(Index k) {
    Triple<Faces> before;
    Triple<Faces> after;
    Triple<const double*> inverse_width;
    for (const Axis axis : all_axes) {
      const double* v = result(axis, k);
      const bool flat = block_.is_flat(axis);
      before[axis] = flat ? Faces{v, v} : Faces{accelerated(axis, k, 0), accelerated(axis, k, 1)};
      after[axis] = {v, axis == Z && !flat ? result(Z, k + 1) : v + block_.next(axis)};
      inverse_width[axis] = level_.grid.metric.inverse_width[axis].data();
    }
    for (Gauge* gauge : gauges_) report(*gauge, k, before[gauge->axis], after[gauge->axis]);
    const double coefficient = step_.drift * settings_.viscosity;
    const double work = step_.drift * (settings_.gamma - 1) / 2;
    const double expansion = std::pow(step_.end.a() / step_.begin.a(), 5 - 3 * settings_.gamma);
    double* e = &level_.gas.energy[plane_start(k)];
    const Range own{block_.ghosts[X], block_.ghosts[X] + block_.cells[X]};
    // This loop has the arithmetic to cover the fetching of the planes to come.
    const Index ahead = plane_start(std::min(k + 3, block_.cells[Z] - 1));
    const mesh::Gas& gas = level_.gas;
    const std::array upcoming{&gas.density[ahead], &gas.energy[ahead], &gas.velocity[Z][ahead],
                              &(level_.contents.gravity ? level_.potential : gas.density)[ahead]};
    Lanes unsound = unsound_;
    for_rows({0, block_.cells[Y]}, [=, &unsound](Index n, Index i) {
      for (const double* plane : upcoming) prefetch(plane + n);
      const auto heat = [&](Axis axis) {
        const Lanes jump = at(before[axis].upper + n) - at(before[axis].lower + n);
        return viscous_pressure(coefficient, jump) * jump * at(inverse_width[axis] + i);
      };
      const auto strain = [&](Axis axis) {
        return (at(after[axis].upper + n) - at(after[axis].lower + n)) * at(inverse_width[axis] + i);
      };
      const Lanes heated = at(e + n) - (heat(X) + heat(Y) + heat(Z));
      const Lanes result = heated * adiabatic_factor(work * (strain(X) + strain(Y) + strain(Z))) * expansion;
      result.store(e + n);
      const Lanes flaw = choose(Lanes::first_few(own.begin - i), 0, choose(both(result > 0, result < HUGE_VAL), 0, 1));
      unsound = choose(Lanes::first_few(own.end - i), larger(flaw, unsound), unsound);
    });
    unsound_ = unsound;
  }

  Lanes unsound_ = 0;
  std::span<Gauge* const> gauges_;
  mesh::Level& level_;
  const mesh::Block& block_;
  const Settings& settings_;
  const Step& step_;
  double* scratch_;
  Range planes_;
};

// Takes from a gauge's acceleration the velocity that gravity alone would leave.
void report_free_fall(Gauge& gauge, const mesh::Level& level, double kick) {
  const Index s = level.block().stride[gauge.axis];
  const double* v = level.gas.velocity[gauge.axis].data();
  const mesh::View<const double> velocity = mesh::view(level.block(), v);
  const mesh::View<double> acceleration = gauge.total[Gauge::acceleration];
  const double scale = kick / level.geometry().spacing(gauge.axis);
  mesh::for_each_in(gauge.total.box, [&](const Index3& cell) {
    const Index n = &velocity[cell] - v + (gauge.side == mesh::upper ? s : 0);
    acceleration[cell] -= v[n] - (level.contents.gravity ? scale * (level.potential[n] - level.potential[n - s]) : 0);
  });
}

}  // namespace

Sources::Sources(const mesh::Block& block, const Settings& settings) : settings_(settings) {
  for (int thread = 0; thread < omp_get_max_threads(); ++thread)
    scratch_.emplace_back(Slab::scratch_planes * block.stride[Z]);
}

bool Sources::apply(mesh::Level& level, const Step& step) {
  for (Gauge* gauge : gauges_) report_free_fall(*gauge, level, step.kick);
  bool sound = true;
#pragma omp parallel reduction(&& : sound)
  {
    Slab slab(level, settings_, step, scratch_[omp_get_thread_num()].data(), gauges_);
    slab.look_across_seams();
#pragma omp barrier
    slab.advance();
    sound = slab.is_sound();
  }
  return sound;
}

}  // namespace phanes::hydro

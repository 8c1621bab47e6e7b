#include "phanes/hydro/sources.hpp"

#include "phanes/mesh/loops.hpp"

namespace phanes::hydro {
namespace {

// A velocity at the lower and upper faces of the cells of a plane.
struct Faces {
  const double* lower;
  const double* upper;
};

// Stone & Norman (1992), eq. 34, per density and coefficient: only compression meets viscosity.
Lanes viscous_pressure(Lanes jump) { return square(smaller(jump, 0)); }

// exp(-2x), to fourth order. It agrees with Stone & Norman's (1 - x) / (1 + x) to second, and is never negative.
Lanes adiabatic_factor(Lanes x) {
  const Lanes even = multiply_add(x, x, 3);
  return multiply_add(-3, x, even) / multiply_add(3, x, even);
}

// The sizes of cells along an axis, in units of 1 / per_unit. Equal cells are that unit, which costs no arithmetic.
template <bool Ratioed>
struct Sizes {
  Sizes() = default;
  Sizes(const mesh::Level& level, Axis axis)
      : per_unit(Ratioed ? 1 : 1 / level.geometry().spacing(axis)),
        width(level.grid.metric.width[axis].data()),
        width_below(axis == X ? width - 1 : width),
        inverse_width(level.grid.metric.inverse_width[axis].data()),
        inverse_gap(level.grid.metric.inverse_gap[axis].data()) {}

  // The mass per area of the two cells beside a face.
  Lanes columns(Lanes rho_below, Lanes rho, Index i) const {
    return Ratioed ? multiply_add(rho_below, at(width_below + i), rho * at(width + i)) : rho_below + rho;
  }
  Lanes over_width(double value, Index i) const { return Ratioed ? value * at(inverse_width + i) : value; }
  Lanes over_gap(double value, Index i) const { return Ratioed ? value * at(inverse_gap + i) : value; }

  double per_unit;
  const double *width, *width_below, *inverse_width, *inverse_gap;
};

constexpr Index scratch_planes = 9;

// One thread's way up through its planes of constant z. Velocities go to scratch planes between the acceleration and
// the viscosity. What depends on another thread's planes is worked out before any thread changes them.
template <bool Ratioed>
class Slab {
 public:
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

  void advance() {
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
    const Index first = (rows.begin + block_.ghosts[Y]) * length;
    if constexpr (!Ratioed) return mesh::for_each_vector(rows.size() * length, [&](Index n) { body(first + n, 0); });
    for (Index start = first; start < first + rows.size() * length; start += length)
      mesh::for_each_vector(length, [&](Index i) { body(start + i, i); });
  }

  // Eq. 17.
  [[gnu::noinline, gnu::flatten]] void accelerate(Axis axis, Index k) {
    const Index s = block_.stride[axis];
    const Index start = plane_start(k);
    const double* rho = &level_.gas.density[start];
    const double* e = &level_.gas.energy[start];
    const double* v = &level_.gas.velocity[axis][start];
    const double* phi = level_.contents.gravity ? &level_.potential[start] : rho;
    const Sizes<Ratioed> sizes(level_, axis);
    const double kick = level_.contents.gravity ? step_.kick * sizes.per_unit : 0;
    const double push = 2 * (settings_.gamma - 1) * step_.drift * sizes.per_unit;
    double* out = accelerated(axis, k);
    for_rows(axis == Y ? Range{-1, block_.cells[Y] + 2} : Range{0, block_.cells[Y]}, [=](Index n, Index i) {
      const Lanes pressure_drop = at(rho + n - s) * at(e + n - s) - at(rho + n) * at(e + n);
      const Lanes fallen = multiply_add(sizes.over_gap(kick, i), at(phi + n - s) - at(phi + n), at(v + n));
      multiply_add(push, pressure_drop / sizes.columns(at(rho + n - s), at(rho + n), i), fallen).store(out + n);
    });
  }

  // Eq. 18.
  [[gnu::noinline, gnu::flatten]] void apply_viscosity(Axis axis, Index k) {
    const Index s = block_.stride[axis];
    const double* rho = &level_.gas.density[plane_start(k)];
    const double* below = accelerated(axis, k, -1);
    const double* v = accelerated(axis, k, 0);
    const double* above = accelerated(axis, k, 1);
    const Sizes<Ratioed> sizes(level_, axis);
    const double coefficient = 2 * step_.drift * settings_.viscosity * sizes.per_unit;
    double* out = result(axis, k);
    // These loops have the arithmetic to cover the fetching of planes to come.
    const mesh::Gas& gas = level_.gas;
    const mesh::Field& potential = level_.contents.gravity ? level_.potential : gas.density;
    const double* next_velocity =
        &gas.velocity[axis][plane_start(std::min(k + (axis == Z ? 2 : 1), block_.cells[Z] - 1))];
    const double* next_other =
        &(axis == X   ? gas.density
          : axis == Y ? gas.energy
                      : potential)[plane_start(std::min(k + (axis == Z ? 2 : 3), block_.cells[Z] - 1))];
    for_rows({0, block_.cells[Y] + (axis == Y ? 1 : 0)}, [=](Index n, Index i) {
      prefetch(next_velocity + n);
      prefetch(next_other + n);
      const Lanes q_below = at(rho + n - s) * viscous_pressure(at(v + n) - at(below + n));
      const Lanes q_here = at(rho + n) * viscous_pressure(at(above + n) - at(v + n));
      multiply_add(coefficient, (q_below - q_here) / sizes.columns(at(rho + n - s), at(rho + n), i), at(v + n))
          .store(out + n);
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
      const double stress = settings_.viscosity * viscous_pressure(before.upper[n] - before.lower[n]).first();
      momentum[cell] += scale * density[cell] * (pressure + stress);
      acceleration[cell] += gauge.side == mesh::lower ? after.lower[n] : after.upper[n];
    });
  }

  // Eqs. 19, 20 and 24. In supercomoving variables only the energy feels the expansion, unless gamma = 5/3.
  [[gnu::noinline, gnu::flatten]] void compress_and_expand(Index k) {
    Triple<Faces> before;
    Triple<Faces> after;
    Triple<Sizes<Ratioed>> sizes;
    Vec3 friction;
    Vec3 work;
    for (const Axis axis : all_axes) {
      const double* v = result(axis, k);
      const bool flat = block_.is_flat(axis);
      before[axis] = flat ? Faces{v, v} : Faces{accelerated(axis, k, 0), accelerated(axis, k, 1)};
      after[axis] = {v, axis == Z && !flat ? result(Z, k + 1) : v + block_.next(axis)};
      sizes[axis] = {level_, axis};
      friction[axis] = -step_.drift * settings_.viscosity * sizes[axis].per_unit;
      work[axis] = step_.drift * (settings_.gamma - 1) / 2 * sizes[axis].per_unit;
    }
    for (Gauge* gauge : gauges_) report(*gauge, k, before[gauge->axis], after[gauge->axis]);
    const double expansion = std::pow(step_.end.a() / step_.begin.a(), 5 - 3 * settings_.gamma);
    double* e = &level_.gas.energy[plane_start(k)];
    for_rows({0, block_.cells[Y]}, [=](Index n, Index i) {
      Lanes heated = at(e + n);
      Lanes strain = 0;
      unrolled<3>([&](auto axis) {
        const Lanes jump = at(before[axis].upper + n) - at(before[axis].lower + n);
        heated = multiply_add(viscous_pressure(jump) * jump, sizes[axis].over_width(friction[axis], i), heated);
        strain = multiply_add(at(after[axis].upper + n) - at(after[axis].lower + n),
                              sizes[axis].over_width(work[axis], i), strain);
      });
      (heated * expansion * adiabatic_factor(strain)).store(e + n);
    });
    look_for_flaws(e);
  }

  void look_for_flaws(const double* energy) {
    const Index count = block_.cells[X];
    Lanes unsound = unsound_;
    for (Index j = 0; j < block_.cells[Y]; ++j) {
      const double* row = energy + (j + block_.ghosts[Y]) * block_.row_length() + block_.ghosts[X];
      const auto flaws = [&](Index i) { return 1 - only_where(both(at(row + i) > 0, at(row + i) < HUGE_VAL), 1); };
      Index i = 0;
      for (; i + Lanes::count <= count; i += Lanes::count) unsound = larger(flaws(i), unsound);
      if (i < count) unsound = larger(only_where(Lanes::first_few(count - i), flaws(i)), unsound);
    }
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
    scratch_.emplace_back(scratch_planes * block.stride[Z]);
}

bool Sources::apply(mesh::Level& level, const Step& step) {
  for (Gauge* gauge : gauges_) report_free_fall(*gauge, level, step.kick);
  bool sound = true;
#pragma omp parallel reduction(&& : sound)
  {
    const auto run = [&]<bool Ratioed>(std::bool_constant<Ratioed>) {
      Slab<Ratioed> slab(level, settings_, step, scratch_[omp_get_thread_num()].data(), gauges_);
      slab.look_across_seams();
#pragma omp barrier
      slab.advance();
      return slab.is_sound();
    };
    sound = level.geometry().is_ratioed() ? run(std::true_type{}) : run(std::false_type{});
  }
  return sound;
}

}  // namespace phanes::hydro

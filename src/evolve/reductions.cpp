#include "phanes/evolve/reductions.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/evolve/varying_gamma.hpp"
#include "phanes/hydro/courant.hpp"
#include "phanes/hydro/gravity_kick.hpp"
#include "phanes/hydro/stress.hpp"
#include "phanes/mesh/loops.hpp"
#include "phanes/mesh/vector_loop.hpp"

namespace phanes::evolve {
namespace {

constexpr Index prefetch_distance = 512;  // cells

// A segment of a row, short enough for the buffer of an exact sum.
struct Segment {
  Index first;   // in memory
  Index in_row;  // the same place in the padded row
  Index count;
};

template <class Body>
void for_each_segment(const mesh::Block& block, std::span<const Range> runs, Body body) {
  constexpr Index longest = parallel::ExactSum::stage_size;
  for (const Range& run : runs) {
    const Index in_row = run.size() == block.cells[X] ? block.indent : run.begin % block.row_length();
    for (Index done = 0; done < run.size(); done += longest)
      body(Segment{run.begin + done, in_row + done, std::min(longest, run.size() - done)});
  }
}

// The volumes of the cells in a row, times a factor.
template <bool Stretched>
struct Volumes {
  Volumes(const mesh::Grid& grid, double factor)
      : relative(grid.metric.volume.data()), mean(factor * grid.geometry.cell_volume()) {}
  Lanes operator[](Index in_row) const { return Stretched ? at(relative + in_row) * mean : mean; }

  const double* relative;
  Lanes mean;
};

// One thread's sums and maxima. Each of its two loops has few enough values to keep them in registers.
template <bool Stretched>
class CellReducer {
 public:
  CellReducer(const mesh::Level& level, const hydro::Settings& hydro, const Clock& clock, LocalReductions& local)
      : level_(level),
        eos_(level.gas, hydro.eos),
        courant_(level, hydro),
        local_(local),
        kicks_{{{level, X, clock.pending_kick}, {level, Y, clock.pending_kick}, {level, Z, clock.pending_kick}}} {
    if (hydro.has_pending_stress(clock)) stress_.emplace(level, hydro, clock.pending_drift, clock.expansion_rate);
    for (const Axis axis : all_axes) per_area_[axis] = square(sizes_[axis].per_unit);
    maxima_.fill(0);
  }

  void reduce(std::span<const Range> runs) {
    for_each_segment(level_.block(), runs, [&](const Segment& cells) {
      if (level_.contents.has_gas()) {
        level_.contents.gravity ? reduce_faces<true, true>(cells) : reduce_faces<false, true>(cells);
        reduce_centres(cells);
        if (stress_) reduce_pending_heat(*stress_, cells);
      } else if (level_.contents.gravity) {
        reduce_faces<true, false>(cells);
      }
    });
    maxima_[Reductions::invalid] = 1 - valid_;
    for (std::size_t maximum = 0; maximum < maxima_.size(); ++maximum)
      local_.raise(static_cast<Reductions::Maximum>(maximum), maxima_[maximum].greatest());
  }

 private:
  // The kinetic energy is that after the pending kick, so that velocities match positions in time.
  template <bool Gravity, bool Gas>
  [[gnu::noinline, gnu::flatten]] void reduce_faces(const Segment cells) {
    double* potential = Gravity ? local_.sums[Reductions::potential_energy].room_for(cells.count) : nullptr;
    double* kinetic = Gas ? local_.sums[Reductions::kinetic_energy].room_for(cells.count) : nullptr;
    const Index3 next = next_;
    Lanes steepest = maxima_[Reductions::field_over_width];
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const Index n = cells.first + x;
      const Index i = cells.in_row + x;
      const double* phi = Gravity ? &level_.potential[n] : nullptr;
      const double* rho = Gas ? &level_.gas.density[n] : nullptr;
      Lanes laplacian = 0;
      Lanes motion = 0;
      unrolled<3>([&](auto axis) {
        const mesh::Sizes<Stretched>& sizes = sizes_[axis];
        Lanes speed = Gas ? at(level_.gas.velocity[axis][n]) : 0;
        if constexpr (Gas) prefetch(&level_.gas.velocity[axis][n] + (axis == 2 ? next[Z] : 0) + prefetch_distance);
        if constexpr (Gravity) {
          const Lanes per_area = sizes.over_width(per_area_[axis], i);
          const Lanes below = sizes.over_gap(at(phi) - at(phi - next[axis]), i);
          const Lanes above = sizes.over_gap(at(phi + next[axis]) - at(phi), axis == 0 ? i + next[X] : i);
          laplacian = multiply_add(above - below, per_area, laplacian);
          steepest = larger(lanes.only(magnitude(below) * per_area), steepest);
          speed = kicks_[axis].with_gradient(speed, below);
        }
        if constexpr (Gas)
          motion =
              multiply_add(sizes.over_width(sizes.columns(at(rho - next[axis]), at(rho), i), i), square(speed), motion);
      });
      if constexpr (Gravity) lanes.only(at(phi) * laplacian * volumes_over_8_pi_g_[i]).store(potential + x);
      if constexpr (Gas) lanes.only(motion * quarter_volumes_[i]).store(kinetic + x);
    });
    maxima_[Reductions::field_over_width] = steepest;
  }

  [[gnu::noinline, gnu::flatten]] void reduce_centres(const Segment cells) {
    double* masses = local_.sums[Reductions::gas_mass].room_for(cells.count);
    double* thermal = local_.sums[Reductions::thermal_energy].room_for(cells.count);
    const mesh::Field& potential = level_.contents.gravity ? level_.potential : level_.gas.density;
    const double* next_potential = potential.data() + next_[Z] + prefetch_distance;
    auto maxima = maxima_;
    Lanes valid = valid_;
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const auto raise = [&](Reductions::Maximum maximum, Lanes values) {
        maxima[maximum] = larger(lanes.only(values), maxima[maximum]);
      };
      const Index n = cells.first + x;
      const Index i = cells.in_row + x;
      const Lanes rho = lanes.load(&level_.gas.density[n]);
      const Lanes e = lanes.load(&level_.gas.energy[n]);
      prefetch(&level_.gas.density[n] + prefetch_distance);
      prefetch(&level_.gas.energy[n] + prefetch_distance);
      prefetch(next_potential + n);
      const hydro::Rates rates = courant_(n, i);
      raise(Reductions::signal_rate, rates.signal);
      raise(Reductions::viscous_rate, rates.viscous);
      raise(Reductions::gas_density, rho);
      raise(Reductions::jeans_ratio, rho * square(larger(Stretched ? at(sizes_[X].width + i) : along_, across_)) /
                                         eos_.sound_speed_squared(n, e));
      valid = only_where(smaller(rho, e) > 0, valid);
      lanes.only(rho * volumes_[i]).store(masses + x);
      lanes.only(rho * volumes_[i] * e).store(thermal + x);
    });
    for (const auto maximum :
         {Reductions::signal_rate, Reductions::viscous_rate, Reductions::gas_density, Reductions::jeans_ratio})
      maxima_[maximum] = maxima[maximum];
    valid_ = valid;
  }

  [[gnu::noinline, gnu::flatten]] void reduce_pending_heat(const hydro::Stress<Stretched> stress, const Segment cells) {
    double* heat = local_.sums[Reductions::pending_heat].room_for(cells.count);
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const Index n = cells.first + x;
      prefetch(&level_.gas.velocity[Z][n] + 2 * next_[Z] + prefetch_distance);
      const Lanes gain = stress.energy_afterwards(n, cells.in_row + x) - at(level_.gas.energy[n]);
      lanes.only(at(level_.gas.density[n]) * volumes_[cells.in_row + x] * gain).store(heat + x);
    });
  }

  double spacing(Axis axis) const { return level_.block().is_flat(axis) ? 0 : level_.geometry().spacing(axis); }

  const mesh::Level& level_;
  const hydro::CellEquationOfState<Stretched> eos_;
  const hydro::Courant<Stretched> courant_;
  std::optional<hydro::Stress<Stretched>> stress_;
  LocalReductions& local_;
  const Triple<hydro::GravityKick<Stretched>> kicks_;
  const Triple<mesh::Sizes<Stretched>> sizes_ = mesh::sizes_of<Stretched>(level_.grid);
  const Volumes<Stretched> volumes_{level_.grid, 1}, quarter_volumes_{level_.grid, 0.25};
  const Volumes<Stretched> volumes_over_8_pi_g_{level_.grid, 1 / (8 * constants::pi * constants::gravitation)};
  const Index3 next_ = level_.block().next();
  const Lanes along_ = spacing(X), across_ = larger(spacing(Y), spacing(Z));
  Triple<Lanes> per_area_;
  std::array<Lanes, Reductions::shortfall> maxima_;
  Lanes valid_ = 1;
};

template <chemistry::NetworkDescriptor Network>
[[gnu::flatten]] void add_carried(const mesh::Level& level, std::span<const Range> rows, LocalReductions& local) {
  const Volumes<true> volumes(level.grid, 1);
  constexpr int count = Network.carried_count();
  std::array<Lanes, Reductions::maximum_count - Reductions::shortfall> least;
  least.fill(1);
  for_each_segment(level.block(), rows, [&](const Segment& cells) {
    std::array<double*, count> masses;
    for (int s = 0; s < count; ++s) masses[s] = local.sums[Reductions::species_mass + s].room_for(cells.count);
    double* temperatures =
        Network.is_dense ? nullptr : local.sums[Reductions::mass_times_temperature].room_for(cells.count);
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const Index n = cells.first + x;
      const Lanes mass = at(level.gas.density[n]) * volumes[cells.in_row + x];
      Lanes particles = 0;
      unrolled<count>([&](auto s) {
        constexpr chemistry::Species species = Network.carried(s);
        const Lanes fraction = lanes.load(&level.gas.fractions[s][n]);
        if constexpr (chemistry::contains(chemistry::atoms_and_ions, species))
          least[species] = smaller(fraction, least[species]);
        if constexpr (!chemistry::is_trace(species))
          particles = multiply_add(chemistry::particles_per_mass(species), fraction, particles);
        lanes.only(mass * fraction).store(masses[s] + x);
      });
      if constexpr (!Network.is_dense) lanes.only(mass * at(level.gas.energy[n]) / particles).store(temperatures + x);
    });
  });
  unrolled<least.size()>(
      [&](auto s) { local.raise(static_cast<Reductions::Maximum>(Reductions::shortfall + s), 1 - least[s].least()); });
}

}  // namespace

bool Reductions::is_valid() const {
  return maxima[invalid] == 0 && std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); });
}

void LocalReductions::add_cells(const mesh::Level& level, const amr::CellRuns& runs, const hydro::Settings& hydro,
                                const Clock& clock) {
#pragma omp parallel
  {
    const auto reduce_share = [&](std::span<const Range> all, LocalReductions& local) {
      const Range share = mesh::thread_share({0, std::ssize(all)});
      hydro::dispatch_on_generality(level, [&](auto stretched) {
        CellReducer<stretched>(level, hydro, clock, local).reduce(all.subspan(share.begin, share.size()));
      });
    };
    LocalReductions own;
    reduce_share(runs.exposed, own);
    if (!runs.covered.empty()) {
      LocalReductions covered;
      reduce_share(runs.covered, covered);
      // At twice its limit the viscosity only levels a jump, and finer grids replace these cells before an error can
      // grow.
      covered.maxima[Reductions::viscous_rate] /= 2;
      for (const Reductions::Maximum maximum :
           {Reductions::signal_rate, Reductions::viscous_rate, Reductions::field_over_width, Reductions::invalid})
        own.raise(maximum, covered.maxima[maximum]);
    }
#pragma omp critical
    add(own);
  }
}

void LocalReductions::add_species(const mesh::Level& level, const chemistry::ExtendedSettings& chemistry,
                                  std::span<const Range> rows) {
  chemistry::with_descriptor(chemistry, [&]<auto Network>() { add_carried<Network>(level, rows, *this); });
}

void LocalReductions::add_molecular_gas(const mesh::Level& level, const chemistry::ExtendedSettings& chemistry,
                                        std::span<const Range> rows, double a) {
  if (!chemistry.has_varying_gamma()) return;
  const Mixture mixture(level.gas, chemistry, a);
  const Volumes<true> volumes(level.grid, 1);
  for_each_segment(level.block(), rows, [&](const Segment& cells) {
    double* temperatures = sums[Reductions::mass_times_temperature].room_for(cells.count);
    double* internal = sums[Reductions::internal_heat].room_for(cells.count);
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const Index n = cells.first + x;
      const MolecularGas<Lanes> gas = mixture(n);
      const Lanes heat = at(level.gas.density[n]) * volumes[cells.in_row + x] * at(level.gas.energy[n]);
      const Lanes translational = heat * smaller(at(level.gas.grueneisen[n]), gas.weight) / gas.weight;
      lanes.only(translational / gas.particles).store(temperatures + x);
      lanes.only(heat - translational).store(internal + x);
    });
  });
}

[[gnu::flatten]] void LocalReductions::add_thermal_energy(const mesh::Level& level, std::span<const Range> rows,
                                                          double unit, parallel::ExactSum& sum) {
  const Volumes<true> volumes(level.grid, unit);
  for_each_segment(level.block(), rows, [&](const Segment& cells) {
    double* energies = sum.room_for(cells.count);
    mesh::for_vectors_of(cells.count, [&](Index x, auto lanes) {
      const Index n = cells.first + x;
      lanes.only(at(level.gas.density[n]) * at(level.gas.energy[n]) * volumes[cells.in_row + x]).store(energies + x);
    });
  });
}

void LocalReductions::add(LocalReductions& other) {
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i].add(other.sums[i]);
  for (std::size_t i = 0; i < maxima.size(); ++i) maxima[i] = larger(other.maxima[i], maxima[i]);
}

void LocalReductions::clear() {
  for (parallel::ExactSum& sum : sums) sum.clear();
  maxima.fill(0);
}

Reductions LocalReductions::total(const parallel::Communicator& ranks) {
  parallel::ExactSum::reduce(sums, ranks);
  Reductions reductions{.maxima = maxima};
  ranks.max(reductions.maxima);
  std::ranges::transform(sums, reductions.sums.begin(), &parallel::ExactSum::value);
  return reductions;
}

}  // namespace phanes::evolve

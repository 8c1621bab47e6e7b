#include "phanes/app/survey.hpp"

#include "phanes/core/constants.hpp"
#include "phanes/hydro/courant.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::app {
namespace {

// A stretch of a row, short enough for the stage of an exact sum.
struct Stretch {
  Index first;   // in memory
  Index in_row;  // the same place in the padded row
  Index count;

  // Calls body(x, own) for the vectors that begin x cells on. own(values) has zeros beyond the end.
  template <class Body>
  void for_each_vector(Body body) const {
    Index x = 0;
    for (; x + Lanes::count <= count; x += Lanes::count) body(x, [](Lanes values) { return values; });
    if (x < count) body(x, [mask = Lanes::first_few(count - x)](Lanes values) { return only_where(mask, values); });
  }
};

template <class Body>
void for_each_stretch(const mesh::Block& block, std::span<const Range> runs, Body body) {
  constexpr Index longest = mesh::ExactSum::stage_size;
  for (const Range& run : runs) {
    const Index in_row = run.size() == block.cells[X] ? block.ghosts[X] : run.begin % block.row_length();
    for (Index done = 0; done < run.size(); done += longest)
      body(Stretch{run.begin + done, in_row + done, std::min(longest, run.size() - done)});
  }
}

// One thread's sums and peaks. Each loop has few enough values to keep them in registers.
class Surveyor {
 public:
  Surveyor(const mesh::Level& level, const hydro::Settings& hydro, double owed, Tally& tally)
      : level_(level),
        metric_(level.grid.metric),
        courant_(level, hydro),
        owed_(level.contents.gravity ? owed : 0),
        tally_(tally) {
    peaks_.fill(0);
  }

  [[gnu::flatten]] void survey(std::span<const Range> runs) {
    for_each_stretch(level_.block(), runs, [&](const Stretch& cells) {
      if (level_.contents.gravity) survey_potential(cells);
      if (!level_.contents.gas) return;
      add_gas(cells);
      raise_gas_peaks(cells);
    });
    for (std::size_t peak = 0; peak < peaks_.size(); ++peak)
      tally_.raise(static_cast<Survey::Peak>(peak), peaks_[peak].greatest());
  }

 private:
  void survey_potential(const Stretch& cells) {
    double* energies = tally_.sums[Survey::potential_energy].room_for(cells.count);
    const double* potential = &level_.potential[cells.first];
    // The density that pulls is the Laplacian over 4 pi G.
    const double scale = cell_volume_ / (8 * constants::pi * constants::gravitation);
    Lanes steepest = peaks_[Survey::field_over_width];
    cells.for_each_vector([&](Index x, auto own) {
      const Index i = cells.in_row + x;
      const Lanes phi = at(potential + x);
      Lanes laplacian = 0;
      unrolled<3>([&](auto axis) {
        const double* inverse_gap = &metric_.inverse_gap[axis][i];
        const Lanes inverse_width = at(metric_.inverse_width[axis][i]);
        const Lanes below = (phi - at(potential + x - next_[axis])) * at(inverse_gap);
        const Lanes above = (at(potential + x + next_[axis]) - phi) * at(inverse_gap + (axis == 0 ? next_[X] : 0));
        below.store(&gradient_[axis][x]);
        laplacian = multiply_add(above - below, inverse_width, laplacian);
        steepest = larger(own(magnitude(below) * inverse_width), steepest);
      });
      own(phi * laplacian * (at(metric_.volume[i]) * scale)).store(energies + x);
    });
    peaks_[Survey::field_over_width] = steepest;
  }

  // With the kick that is still owed, so that velocities match positions in time.
  void add_gas(const Stretch& cells) {
    double* masses = tally_.sums[Survey::gas_mass].room_for(cells.count);
    double* thermal = tally_.sums[Survey::thermal_energy].room_for(cells.count);
    double* kinetic = tally_.sums[Survey::kinetic_energy].room_for(cells.count);
    const mesh::Gas& gas = level_.gas;
    const Lanes kick = -owed_;
    const Lanes cell_volume = cell_volume_;
    cells.for_each_vector([&](Index x, auto own) {
      const Index n = cells.first + x;
      const double* volumes = &metric_.volume[cells.in_row + x];
      const Lanes volume = at(volumes) * cell_volume;
      const Lanes mass = at(gas.density[n]) * volume;
      Lanes sum = 0;
      unrolled<3>([&](auto axis) {
        const Lanes behind = axis == 0 ? at(volumes - next_[X]) * cell_volume : volume;
        const Lanes speed = multiply_add(kick, at(gradient_[axis][x]), at(gas.velocity[axis][n]));
        sum = multiply_add(multiply_add(at(gas.density[n - next_[axis]]), behind, mass), square(speed), sum);
      });
      own(mass).store(masses + x);
      own(mass * at(gas.energy[n])).store(thermal + x);
      own(0.25 * sum).store(kinetic + x);
    });
  }

  void raise_gas_peaks(const Stretch& cells) {
    const auto spacing = [&](Axis axis) { return next_[axis] == 0 ? 0 : level_.geometry().spacing(axis); };
    const double along = spacing(X);
    const double across = larger(spacing(Y), spacing(Z));
    cells.for_each_vector([&](Index x, auto own) {
      const auto raise = [&](Survey::Peak peak, Lanes values) { peaks_[peak] = larger(own(values), peaks_[peak]); };
      const Index n = cells.first + x;
      const Index i = cells.in_row + x;
      const Lanes rho = at(level_.gas.density[n]);
      const Lanes e = at(level_.gas.energy[n]);
      const hydro::Rates rates = courant_(n, i);
      raise(Survey::signal_rate, rates.signal);
      raise(Survey::viscous_rate, rates.viscous);
      raise(Survey::gas_density, rho);
      raise(Survey::unsound, 1 - only_where(smaller(rho, e) > 0, 1));
      raise(Survey::jeans_ratio, rho * square(larger(at(metric_.volume[i]) * along, across)) / e);
    });
  }

  const mesh::Level& level_;
  const mesh::Metric& metric_;
  const hydro::Courant courant_;
  const double owed_;
  Tally& tally_;
  const double cell_volume_ = level_.geometry().cell_volume();
  const Index3 next_{level_.block().next(X), level_.block().next(Y), level_.block().next(Z)};
  std::array<Lanes, Survey::peak_count> peaks_;
  alignas(64) Triple<std::array<double, mesh::ExactSum::stage_size>> gradient_{};  // of the potential, at lower faces
};

template <int Species>
[[gnu::flatten]] void add_carried(const mesh::Level& level, std::span<const Range> rows, Tally& tally) {
  const Lanes cell_volume = level.geometry().cell_volume();
  for_each_stretch(level.block(), rows, [&](const Stretch& cells) {
    std::array<double*, Species> masses;
    for (int s = 0; s < Species; ++s) masses[s] = tally.sums[Survey::species_mass + s].room_for(cells.count);
    double* temperatures = tally.sums[Survey::mass_times_temperature].room_for(cells.count);
    cells.for_each_vector([&](Index x, auto own) {
      const Index n = cells.first + x;
      const Lanes mass = at(level.gas.density[n]) * at(level.grid.metric.volume[cells.in_row + x]) * cell_volume;
      Lanes particles = 0;
      unrolled<Species>([&](auto s) {
        const Lanes fraction = at(level.gas.fractions[s][n]);
        particles = multiply_add(chemistry::particles_per_mass(s), fraction, particles);
        own(mass * fraction).store(masses[s] + x);
      });
      own(mass * at(level.gas.energy[n]) / particles).store(temperatures + x);
    });
  });
}

}  // namespace

bool Survey::is_sound() const {
  return peaks[unsound] == 0 && std::ranges::all_of(sums, [](double sum) { return std::isfinite(sum); });
}

void Tally::add_cells(const mesh::Level& level, const mesh::Runs& runs, const hydro::Settings& hydro,
                      const Clock& clock) {
#pragma omp parallel
  {
    const auto survey_share = [&](std::span<const Range> all, Tally& tally) {
      const Range share = mesh::thread_share({0, std::ssize(all)});
      Surveyor(level, hydro, clock.pending_kick, tally).survey(all.subspan(share.begin, share.size()));
    };
    Tally own;
    survey_share(runs.exposed, own);
    if (!runs.covered.empty()) {
      Tally covered;
      survey_share(runs.covered, covered);
      for (const Survey::Peak peak :
           {Survey::signal_rate, Survey::viscous_rate, Survey::field_over_width, Survey::unsound})
        own.raise(peak, covered.peaks[peak]);
    }
#pragma omp critical
    add(own);
  }
}

void Tally::add_species(const mesh::Level& level, std::span<const Range> rows) {
  switch (level.contents.species) {
    case chemistry::atomic_species: return add_carried<chemistry::atomic_species>(level, rows, *this);
    case chemistry::slow_species: return add_carried<chemistry::slow_species>(level, rows, *this);
    default: return add_carried<chemistry::heavy_species>(level, rows, *this);
  }
}

[[gnu::flatten]] void Tally::add_chemical_heat(const mesh::Level& level, std::span<const Range> rows, double factor) {
  const Lanes scale = factor * level.geometry().cell_volume();
  for_each_stretch(level.block(), rows, [&](const Stretch& cells) {
    double* heat = sums[Survey::chemical_heat].room_for(cells.count);
    cells.for_each_vector([&](Index x, auto own) {
      const Index n = cells.first + x;
      own(at(level.gas.density[n]) * at(level.gas.energy[n]) * (at(level.grid.metric.volume[cells.in_row + x]) * scale))
          .store(heat + x);
    });
  });
}

void Tally::add(Tally& other) {
  for (std::size_t i = 0; i < sums.size(); ++i) sums[i].add(other.sums[i]);
  for (std::size_t i = 0; i < peaks.size(); ++i) peaks[i] = larger(other.peaks[i], peaks[i]);
}

void Tally::clear() {
  for (mesh::ExactSum& sum : sums) sum.clear();
  peaks.fill(0);
}

Survey Tally::total(const mesh::Communicator& ranks) {
  mesh::ExactSum::reduce(sums, ranks);
  Survey survey{.peaks = peaks};
  ranks.max(survey.peaks);
  std::ranges::transform(sums, survey.sums.begin(), &mesh::ExactSum::value);
  return survey;
}

}  // namespace phanes::app

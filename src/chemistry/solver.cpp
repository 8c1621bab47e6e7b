#include "phanes/chemistry/solver.hpp"

#include <numeric>

#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/methods.hpp"

namespace phanes::chemistry {
namespace {

constexpr double rescue_tolerance = 1e-6;

// Far above any equilibrium that deserves the name. Eq. 33 can give more where nothing destroys H2+.
constexpr double most_h2_plus = 0.01;

template <int Carried>
[[gnu::flatten]] void describe_cells(const Task& task, const Description& result) {
  constexpr bool molecules = Carried > atomic_species;
  const Network<molecules> network(task.settings, task.tables, task.radiation, {});
  const CellAccess<Carried> access(task.cells, task.settings);
  const Range run = task.runs.front();
  for (Index first = run.begin; first < run.end; first += Lanes::count) {
    const Index count = std::min(Lanes::count, run.end - first);
    Parcel parcel = access.load(first, count);
    Mixture& y = parcel.y;
    y[electron] = electrons_from_charge<Carried>(y);
    if constexpr (Carried == slow_species) {
      const auto thermal = network.thermal(parcel.energy / particle_count<Carried>(y));
      network.equilibrate(network.coefficients(thermal, y, parcel.density, parcel.energy).k, y);
      y[HM] = smaller(y[HM], 0.5 * y[electron]);
      y[H2II] = smaller(y[H2II], most_h2_plus);
      fix_constraints<heavy_species>(y, network.helium);
    }
    const auto write = [&](Lanes values, double* to) {
      if (to == nullptr) return;
      if (count == Lanes::count) return values.store(to + (first - run.begin));
      std::copy_n(values.values().begin(), count, to + (first - run.begin));
    };
    write(parcel.energy / particle_count<heavy_species>(y), result.temperature);
    unrolled<species_count>([&](auto s) { write(y[s], result.abundances[s]); });
  }
}

}  // namespace

Solver::Solver(const Settings& settings) : settings_(settings), tables_(std::make_shared<const Tables>(settings)) {}

Report Solver::advance(const Cells& cells, std::span<const Range> runs, double dt, const Radiation& radiation,
                       const Processes& processes) const {
  Task task{settings_, *tables_, cells, runs, dt, radiation, processes};
  if (settings_.method == Method::cvode) return advance_by_cvode(task, settings_.tolerance);
  Report report = settings_.method == Method::bdf ? advance_by_bdf(task) : advance_by_rosenbrock(task);
  if (report.failed.empty()) return report;
  std::vector<Range> unfinished;
  for (const Index cell : report.failed) unfinished.push_back({cell, cell + 1});
  task.runs = unfinished;
  report.failed = advance_by_cvode(task, std::min(rescue_tolerance, settings_.tolerance)).failed;
  report.rescued = std::ssize(unfinished) - std::ssize(report.failed);
  return report;
}

void Solver::describe(const Cells& cells, const Range& run, const Radiation& radiation,
                      const Description& result) const {
  const Task task{settings_, *tables_, cells, {&run, 1}, 0, radiation, {}};
  switch (settings_.carried()) {
    case atomic_species: return describe_cells<atomic_species>(task, result);
    case slow_species: return describe_cells<slow_species>(task, result);
    default: return describe_cells<heavy_species>(task, result);
  }
}

double specific_energy(const Settings& settings, const Abundances& abundances, double temperature) {
  const double particles = std::accumulate(abundances.begin(), abundances.end(), 0.0) * settings.hydrogen_fraction;
  return particles * constants::boltzmann * temperature / ((settings.gamma - 1) * constants::hydrogen_mass);
}

}  // namespace phanes::chemistry

#include "phanes/evolve/mesh_chemistry.hpp"

#include <fmt/format.h>
#include <omp.h>

#include "phanes/core/constants.hpp"
#include "phanes/core/elementary.hpp"
#include "phanes/core/text.hpp"
#include "phanes/evolve/irradiation.hpp"
#include "phanes/mesh/vector_loop.hpp"

namespace phanes::evolve {
namespace {

// A call has enough slow cells to fill vectors, and few enough cells to stay in the cache and share out evenly.
constexpr Index cells_per_call = 8192;

// Finds a species that holds so much of its element in every cell that it is still the commonest after transport, which
// makes no new extremes. Only one species is skipped, so that the constraint error of the other element still measures
// how well transport conserves nuclei.
std::optional<chemistry::Species> prevalent_species(const Reductions& reductions, double hydrogen_fraction) {
  using enum chemistry::Species;
  if (hydrogen_fraction == 1) return std::nullopt;
  for (const chemistry::Species s : {HeI, HeII, HeIII, HI, HII}) {
    const double element = chemistry::properties[s].helium > 0 ? 1 - hydrogen_fraction : hydrogen_fraction;
    if (1 - reductions.maxima[Index{Reductions::shortfall} + s] > 0.7 * element) return s;
  }
  return std::nullopt;
}

bool flows_in(const mesh::Field& fraction) { return fraction.inflow != decltype(fraction.inflow){}; }

}  // namespace

chemistry::ExtendedCells as_cells(const mesh::Gas& gas, const chemistry::ExtendedSettings& settings, double a) {
  chemistry::ExtendedCells cells{.density = gas.density.data(),
                                 .energy = const_cast<double*>(gas.energy.data()),
                                 .density_unit = 1 / cube(a),
                                 .energy_unit = 1 / square(a)};
  const chemistry::NetworkDescriptor network = chemistry::descriptor_of(settings);
  for (int i = 0; i < network.carried_count(); ++i)
    cells.fractions[network.carried(i)] = const_cast<double*>(gas.fractions[i].data());
  return cells;
}

MeshChemistry::MeshChemistry(const Settings& settings, chemistry::ExtendedSolver solver, mesh::Level& level,
                             std::span<const Range> rows)
    : settings_(settings), level_(level), solver_(std::move(solver)), rows_(rows) {
  for (const Range& row : rows_) cell_count_ += row.size();
  if (settings.background.heating_slope != 0) heating_factors_ = mesh::Field(level.block());
}

void MeshChemistry::set_heating_factors(std::span<const Range> rows) {
  const double per_mean = 1 / settings_.background.mean_density;
  const double slope = settings_.background.heating_slope;
  for (const Range& row : rows)
    mesh::for_vectors_of(row.size(), [&](Index i, auto lanes) {
      const Lanes overdensity = lanes.load(&level_.gas.density[row.begin + i]) * per_mean;
      lanes.store(exponential(slope * logarithm(overdensity)), &heating_factors_[row.begin + i]);
    });
}

std::optional<Index> MeshChemistry::advance(const Step& step, const chemistry::Processes& processes,
                                            LocalReductions& local, const parallel::Schedule& schedule) {
  chemistry::ExtendedCells cells = as_cells(level_.gas, solver_.settings(), step.a_middle);
  if (processes.reactions) cells.remainder = remainder_;  // cooling alone comes before the transport
  if (!heating_factors_.empty())
    std::ranges::fill(std::span(cells.radiation_factors).last(chemistry::Radiation::heated.size()),
                      heating_factors_.data());
  const Irradiation irradiation(settings_, level_.gas, step);
  const Index row_count = std::ssize(rows_);
  if (row_count == 0) return std::nullopt;
  const Index threads = omp_get_max_threads();
  const Index calls =
      std::clamp(cell_count_ / cells_per_call, threads == 1 ? 1 : std::min(4 * threads, row_count), row_count);
  std::optional<Index> failed;
  const auto advance_pieces = [&](Range pieces) {
#pragma omp parallel
    {
      LocalReductions own;
      parallel::ExactSum heat_before;
#pragma omp for schedule(dynamic) nowait
      for (Index call = pieces.begin * threads; call < std::min(pieces.end * threads, calls); ++call) {
        const Range part = Range{0, row_count}.part(call, calls);
        const auto rows = rows_.subspan(part.begin, part.size());
        if (processes.heat) LocalReductions::add_thermal_energy(level_, rows, cells.energy_unit, heat_before);
        if (!heating_factors_.empty()) set_heating_factors(rows);
        const chemistry::Report report = irradiation.advance(solver_, cells, rows, processes);
        if (processes.heat)
          LocalReductions::add_thermal_energy(level_, rows, cells.energy_unit, own.sums[Reductions::chemical_heat]);
        if (processes.reactions) own.add_species(level_, solver_.settings(), rows);
        own.raise(Reductions::constraint_error, report.constraint_error);
        own.sums[Reductions::rescued_cells].add(static_cast<double>(report.rescued));
        for (const Index cell : report.failed) {
#pragma omp critical
          failed = std::min(failed.value_or(cell), cell);
        }
      }
      own.sums[Reductions::chemical_heat].subtract(heat_before);
#pragma omp critical
      local.add(own);
    }
  };
  schedule({(calls + threads - 1) / threads, advance_pieces});
  return failed;
}

void MeshChemistry::skip_needless_transport(const Reductions& reductions) {
  std::vector<mesh::Field>& fractions = level_.gas.fractions;
  remainder_ = std::ranges::any_of(fractions, flows_in)
                   ? std::nullopt
                   : prevalent_species(reductions, solver_.settings().hydrogen_fraction);
  for (int i = 0; i < network_.carried_count(); ++i)
    fractions[i].info.advected = network_.carried(i) != remainder_ &&
                                 (reductions.sums[Reductions::species_mass + i] != 0 || flows_in(fractions[i]));
}

void MeshChemistry::take_over(const Clock& clock) const {
  chemistry::ExtendedSettings in_equilibrium = solver_.settings();
  in_equilibrium.method = chemistry::Method::bdf;
  const chemistry::ExtendedSolver solver(in_equilibrium);
  const chemistry::ExtendedCells cells = as_cells(level_.gas, solver_.settings(), clock.a());
  const Irradiation irradiation(settings_, level_.gas, clock);
  if (network_ == chemistry::descriptor_of(in_equilibrium)) {
    irradiation.advance(solver, cells, rows_, {.heat = false});
    return;
  }
  for (const Range& row : rows_) {
    irradiation.for_each_stretch(row, [&](Range stretch, const chemistry::Radiation& incident) {
      chemistry::ExtendedDescription description;
      for (int i = 0; i < network_.carried_count(); ++i)
        description.abundances[network_.carried(i)] = cells.fractions[network_.carried(i)] + stretch.begin;
      solver.describe(cells, stretch, incident, description);
    });
    for (int i = 0; i < network_.carried_count(); ++i)
      for (Index n = row.begin; n < row.end; ++n)
        cells.fractions[network_.carried(i)][n] *=
            chemistry::properties[network_.carried(i)].mass() * in_equilibrium.hydrogen_fraction;
  }
}

std::string MeshChemistry::as_zone(Index place, const Step& step) const {
  using enum chemistry::Species;
  const chemistry::ExtendedSettings& settings = solver_.settings();
  chemistry::ExtendedCells cells = as_cells(level_.gas, solver_.settings(), step.a_middle);
  cells.remainder = remainder_;
  double temperature = 0;
  chemistry::ExtendedAbundances y{};
  chemistry::ExtendedDescription description{.temperature = &temperature};
  for (int s = 0; s < std::ssize(y); ++s) description.abundances[s] = &y[s];
  const double redshift = 1 / step.a_middle - 1;
  Irradiation(settings_, level_.gas, step).for_each_stretch({place, place + 1}, [&](Range cell, const auto& incident) {
    solver_.describe(cells, cell, incident, description);
  });
  const double nuclei =
      cells.density[place] * cells.density_unit * settings.hydrogen_fraction / constants::hydrogen_mass;
  std::vector<std::string> fractions;
  for (const chemistry::Species s : {HII, HeII, HeIII, H2I, DII, HDI})
    if (network_.has(s)) fractions.push_back(fmt::format("{}: {}", chemistry::properties[s].name, y[s]));
  std::string text = fmt::format(
      "problem:\n  type: one_zone\n  hydrogen_density: {} cm^-3\n  temperature: {} K\n  fractions: {{{}}}\n  steps: "
      "1\n",
      nuclei, temperature, join(fractions));
  if (settings_.cosmology)
    text += fmt::format("  redshift: {}\ncosmology:\n  cmb_temperature: {} K\n", redshift,
                        settings_.cosmology->cmb_temperature);
  text += fmt::format("time:\n  end: {} s\nhydro:\n  gamma: {}\n", step.dt, settings.gamma);
  return text + settings_.chemistry_yaml;
}

}  // namespace phanes::evolve

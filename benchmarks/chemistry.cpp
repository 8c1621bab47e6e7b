// The solvers on two sets of cells, for one call of 1 Myr at z = 20. With --dump DIRECTORY it writes the cells and each
// solver's answer instead, as raw doubles, to hold another code against.
#include <benchmark/benchmark.h>

#include <filesystem>
#include <fstream>
#include <string>

#include "phanes/chemistry/solver.hpp"
#include "phanes/core/constants.hpp"

namespace {

using namespace phanes;
using namespace phanes::chemistry;

constexpr double duration = 1e6 * constants::year;

// Density, energy and the mass fractions, one after another.
struct Sample {
  Index count;
  std::vector<double> values = std::vector<double>((2 + heavy_species) * count);

  Cells cells() {
    Cells result{.density = values.data(), .energy = &values[count]};
    for (int s = 0; s < heavy_species; ++s) result.fractions[s] = &values[(2 + s) * count];
    return result;
  }
};

// `cold` is the mean gas before the first stars. `mixed` spans six decades of density and of temperature.
Sample make_sample(bool mixed) {
  const Settings settings;
  Sample sample{.count = mixed ? 1 << 14 : 1 << 18};
  for (Index i = 0; i < sample.count; ++i) {
    const auto spread = [i](double square) { return std::fmod(static_cast<double>(i + 1) * std::sqrt(square), 1); };
    const double nuclei = mixed ? std::pow(10, 6 * spread(2) - 4) : 1.75e-3 * std::pow(10, spread(2) - 0.5);
    const double temperature =
        mixed ? std::pow(10, 1 + 6 * spread(3)) : 9.3 * std::pow(10, 2.0 / 3 * (spread(2) - 0.5));
    Abundances y{};
    y[HII] = mixed ? std::pow(10, -0.01 - 4 * spread(5)) : 2e-4;
    y[HeII] = mixed ? y[HII] * helium_per_hydrogen(settings.hydrogen_fraction) : 0;
    y[H2I] = 1e-6;
    y = with_neutrals(y, settings.hydrogen_fraction);
    sample.values[i] = nuclei * constants::hydrogen_mass / settings.hydrogen_fraction;
    sample.values[sample.count + i] = specific_energy(settings, y, temperature);
    for (int s = 0; s < heavy_species; ++s)
      sample.cells().fractions[s][i] = y[s] * facts[s].mass() * settings.hydrogen_fraction;
  }
  return sample;
}

Report advance(const Solver& solver, Sample& sample) {
  Radiation radiation;
  radiation.add_cmb(2.7255 * 21);
  return solver.advance(sample.cells(), std::array{Range{0, sample.count}}, duration, radiation);
}

Solver make_solver(Method method) { return Solver({.method = method, .tolerance = default_tolerance(method)}); }

void solve(benchmark::State& state, bool mixed, Method method) {
  const Sample start = make_sample(mixed);
  const Solver solver = make_solver(method);
  Sample sample = start;
  Report report;
  while (state.KeepRunning()) {
    state.PauseTiming();
    sample.values = start.values;
    state.ResumeTiming();
    report = advance(solver, sample);
  }
  state.SetItemsProcessed(state.iterations() * start.count);
  state.counters["subcycles"] = static_cast<double>(report.subcycles) / static_cast<double>(start.count);
  state.counters["to_cvode"] = static_cast<double>(report.rescued);
}

BENCHMARK_CAPTURE(solve, cold_bdf, false, Method::bdf);
BENCHMARK_CAPTURE(solve, cold_rosenbrock, false, Method::rosenbrock);
BENCHMARK_CAPTURE(solve, mixed_bdf, true, Method::bdf);
BENCHMARK_CAPTURE(solve, mixed_rosenbrock, true, Method::rosenbrock);

void dump(const std::filesystem::path& directory) {
  const auto write = [&](const std::string& name, const Sample& sample) {
    std::ofstream(directory / name, std::ios::binary)
        .write(reinterpret_cast<const char*>(sample.values.data()), std::ssize(sample.values) * Index{sizeof(double)});
  };
  write("cold", make_sample(false));
  write("mixed", make_sample(true));
  for (const auto& [name, solver] : {std::pair{"bdf", make_solver(Method::bdf)},
                                     {"rosenbrock", make_solver(Method::rosenbrock)},
                                     {"converged", Solver({.method = Method::rosenbrock, .tolerance = 1e-6})},
                                     {"cvode", make_solver(Method::cvode)}}) {
    Sample sample = make_sample(true);
    advance(solver, sample);
    write(std::string("mixed_") + name, sample);
  }
}

}  // namespace

int main(int argument_count, char** arguments) {
  benchmark::Initialize(&argument_count, arguments);
  if (argument_count == 3 && std::string(arguments[1]) == "--dump") {
    dump(arguments[2]);
  } else {
    benchmark::RunSpecifiedBenchmarks();
  }
}

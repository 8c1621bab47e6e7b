#pragma once

#include <benchmark/benchmark.h>

#include <filesystem>

#include "phanes/chemistry/extended.hpp"
#include "phanes/core/constants.hpp"

// Two sets of cells, for one call of 1 Myr at z = 20.
namespace phanes::chemistry {

inline constexpr double duration = 1e6 * constants::year;
inline constexpr double redshift = 20;

// Density, energy and the mass fractions, one after another.
struct Sample {
  Index count;
  std::vector<double> values = std::vector<double>((2 + heavy_species) * count);

  ExtendedCells cells() {
    ExtendedCells result{.density = values.data(), .energy = &values[count]};
    for (int s = 0; s < heavy_species; ++s) result.fractions[s] = &values[(2 + s) * count];
    return result;
  }
};

// `cold` is the mean gas before the first stars. `mixed` spans six decades of density and of temperature.
Sample make_sample(bool mixed);

ExtendedSolver make_solver(Method method);
Report advance(const ExtendedSolver& solver, Sample& sample, bool with_intermediates = true);

// Where CVODE's answer is kept from one run to the next. It is set if errors are wanted.
inline std::filesystem::path reference_file;

// Gives a benchmark the errors of its answer for `mixed`, if they are wanted.
void count_errors(benchmark::State& state, Sample& answer);

}  // namespace phanes::chemistry

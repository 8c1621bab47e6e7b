// The solvers on two sets of cells. --errors adds their errors.
#include <string>

#include "chemistry_sample.hpp"

namespace {

using namespace phanes;
using namespace phanes::chemistry;

void solve(benchmark::State& state, bool mixed, const Settings& settings, bool with_intermediates) {
  const Sample start = make_sample(mixed);
  const ExtendedSolver solver(ExtendedSettings{settings});
  Sample sample = start;
  Report report;
  while (state.KeepRunning()) {
    state.PauseTiming();
    sample.values = start.values;
    state.ResumeTiming();
    report = advance(solver, sample, with_intermediates);
  }
  state.SetItemsProcessed(state.iterations() * start.count);
  state.counters["subcycles"] = static_cast<double>(report.subcycles) / static_cast<double>(start.count);
  state.counters["to_cvode"] = static_cast<double>(report.rescued);
  if (mixed) count_errors(state, sample);
}

// As in solve/mixed_bdf/0.1. The tolerance makes no difference to the cold cells.
void register_solver(const std::string& name, Method method, bool with_intermediates,
                     const std::vector<std::string>& tolerances) {
  benchmark::RegisterBenchmark(("solve/cold_" + name).c_str(), solve, false, Settings{.method = method},
                               with_intermediates);
  for (const std::string& tolerance : tolerances)
    benchmark::RegisterBenchmark(("solve/mixed_" + name).append("/" + tolerance).c_str(), solve, true,
                                 Settings{.method = method, .tolerance = std::stod(tolerance)}, with_intermediates);
}

}  // namespace

int main(int argument_count, char** arguments) {
  benchmark::Initialize(&argument_count, arguments);
  if (argument_count == 2 && std::string(arguments[1]) == "--errors")
    reference_file = std::filesystem::path(arguments[0]).replace_filename("mixed_cvode");
  register_solver("bdf", Method::bdf, false, {"0.3", "0.1", "0.03", "0.01", "0.003"});
  register_solver("rosenbrock", Method::rosenbrock, true, {"0.03", "0.01", "0.003", "0.001", "0.0001"});
  register_solver("equilibrium", Method::rosenbrock, false, {"0.03", "0.01", "0.003", "0.001", "0.0001"});
  benchmark::RunSpecifiedBenchmarks();
}

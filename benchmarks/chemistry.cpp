// The solvers on two sets of cells. --errors adds their errors. With --dump DIRECTORY it writes the cells and each
// solver's answer instead, as raw doubles, to hold another code against.
#include <filesystem>
#include <fstream>
#include <string>

#include "chemistry_sample.hpp"

namespace {

using namespace phanes;
using namespace phanes::chemistry;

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
  if (mixed) count_errors(state, sample);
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
  for (const auto& [name, method] :
       {std::pair{"bdf", Method::bdf}, {"rosenbrock", Method::rosenbrock}, {"cvode", Method::cvode}})
    write(std::string("mixed_") + name, mixed_after(make_solver(method)));
}

}  // namespace

int main(int argument_count, char** arguments) {
  benchmark::Initialize(&argument_count, arguments);
  if (argument_count == 3 && std::string(arguments[1]) == "--dump") {
    dump(arguments[2]);
  } else {
    wants_errors = argument_count == 2 && std::string(arguments[1]) == "--errors";
    benchmark::RunSpecifiedBenchmarks();
  }
}

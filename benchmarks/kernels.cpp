// Each part of a step, on one thread, in a box that has some structure. The counters are seconds for each cell and
// step.
#include <benchmark/benchmark.h>
#include <omp.h>

#include "phanes/app/start.hpp"
#include "phanes/core/lanes.hpp"
#include "phanes/mesh/loops.hpp"

namespace {

using namespace phanes;

app::Plan plan_of(const std::string& yaml) {
  config::Config config("benchmark", config::parse_yaml(yaml, "benchmark", "."), {}, nullptr);
  return app::read_plan(config, app::Start::fresh, parallel::Communicator::self());
}

evolve::Integrator integrator_for(const app::Plan& plan, Timers& timers) {
  std::vector<std::string> notes;
  amr::Tree tree = app::make_tree(plan, app::decompose(plan, 1, 1), parallel::Communicator::self());
  return {plan.evolution(), app::initial_state(plan, std::move(tree), notes), timers};
}

void count_parts(benchmark::State& state, const Timers& timers, Index cells) {
  const auto updates = static_cast<double>(state.iterations() * cube(cells));
  for (std::size_t part = 0; part < Timers::names.size(); ++part)
    if (timers.seconds()[part] > 0) state.counters[std::string(Timers::names[part])] = timers.seconds()[part] / updates;
}

// A late start displaces the particles by cells, and gives flows in both directions. The steps are so short that the
// state stays as it is, however many are taken.
void early_steps(benchmark::State& state) {
  const app::Plan plan =
      plan_of(fmt::format("{{problem: {{type: cosmological}}, mesh: {{cells: {}, size: 0.5 Mpc/h}}, "
                          "time: {{start_redshift: 15, end_redshift: 10, max_expansion: 1e-9}}}}",
                          state.range(0)));
  Timers timers;
  evolve::Integrator box = integrator_for(plan, timers);
  box.take_step(0);  // the first also sorts the particles
  timers = {};
  while (state.KeepRunning()) box.take_step(0);
  count_parts(state, timers, state.range(0));
}
BENCHMARK(early_steps)->Arg(64)->Arg(128)->Arg(256)->Iterations(12);

// Whole steps of a forest from z = 3, where particles are clustered.
void late_steps(benchmark::State& state) {
  constexpr Index cells = 64;
  const app::Plan plan = plan_of(
      fmt::format("{{problem: {{type: cosmological}}, mesh: {{cells: {}, size: 4 Mpc/h}}, chemistry: {{species: 6}}, "
                  "radiation: {{background: hm2012}}, time: {{start_redshift: 49, end_redshift: 0}}}}",
                  cells));
  Timers timers;
  evolve::Integrator box = integrator_for(plan, timers);
  while (box.clock().redshift > 3) box.take_step(0);
  timers = {};
  while (state.KeepRunning()) box.take_step(0);
  count_parts(state, timers, cells);
}
BENCHMARK(late_steps)->Iterations(40);

// The limits of one core, to hold the kernels against.
void stream(benchmark::State& state) {
  mesh::Array<double> values(state.range(0) << 17);
  std::fill_n(values.data(), values.size(), 1.0);
  while (state.KeepRunning()) {
    mesh::for_each_in_row(values.size(), [data = values.data()](Index i) { data[i] += 1; });
    benchmark::ClobberMemory();
  }
  state.SetBytesProcessed(state.iterations() * values.size() * 16);
}
BENCHMARK(stream)->Name("limit/read_and_write_MiB")->Arg(16)->Arg(512);

// Repeats x = operation(chain, x) on independent chains, and counts so many items for each.
template <std::size_t Chains, class Operation>
void arithmetic(benchmark::State& state, Index items, Operation operation) {
  constexpr Index repeats = 1000;
  std::array<Lanes, Chains> chains;
  chains.fill(1.5);
  benchmark::DoNotOptimize(chains);
  while (state.KeepRunning()) {
    for (Index i = 0; i < repeats; ++i) unrolled<Chains>([&](auto c) { chains[c] = operation(c, chains[c]); });
    benchmark::DoNotOptimize(chains);
  }
  state.SetItemsProcessed(state.iterations() * repeats * std::ssize(chains) * items);
}

void multiply_adds(benchmark::State& state) {
  arithmetic<12>(state, Lanes::count, [](int /*chain*/, Lanes x) { return multiply_add(x, 0.999, 0.001); });
}
BENCHMARK(multiply_adds)->Name("limit/multiply_adds");

void divisions(benchmark::State& state) {
  arithmetic<12>(state, Lanes::count, [](int /*chain*/, Lanes x) { return 1.7 / x; });
}
BENCHMARK(divisions)->Name("limit/divisions");

// Additions have pipes of their own on most processors, so this is the most that a kernel could issue.
void vector_instructions(benchmark::State& state) {
  arithmetic<14>(state, 1,
                 [](int chain, Lanes x) { return chain % 7 < 4 ? multiply_add(x, 0.001, 0.001) : x + 0.001; });
}
BENCHMARK(vector_instructions)->Name("limit/vector_instructions");

}  // namespace

int main(int argument_count, char** arguments) {
  const parallel::MpiRuntime mpi;
  omp_set_num_threads(1);
  benchmark::Initialize(&argument_count, arguments);
  benchmark::RunSpecifiedBenchmarks();
}

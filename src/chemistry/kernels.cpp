#include "phanes/chemistry/kernels.hpp"

#include "phanes/chemistry/reactions.hpp"

// Which method takes a cell, and which is next if that fails.
namespace phanes::chemistry {
namespace {

constexpr double rescue_tolerance = 1e-6;

// Joins neighbours, so that they can share a vector.
std::vector<Range> as_runs(std::vector<Index> cells) {
  std::ranges::sort(cells);
  std::vector<Range> runs;
  for (const Index cell : cells)
    (runs.empty() || runs.back().end != cell ? runs.emplace_back(Range{cell, cell}) : runs.back()).end++;
  return runs;
}

// Gives another method the cells that are still listed as failed.
void hand_on(SolverCall call, Report& report, const auto& method) {
  if (report.failed.empty()) return;
  const std::vector<Range> runs = as_runs(report.failed);
  call.runs = runs;
  const Report rest = method(call);
  report.subcycles += rest.subcycles;
  report.failed = rest.failed;
}

bool is_photoionized(const SolverCall& call) {
  return !call.settings.molecules && call.radiation.rate(reactions[row::h_photoionization].number) > 0 &&
         call.processes.reactions && call.processes.heat && !call.processes.isobaric;
}

// Photoionized gas has a faster method. Rosenbrock's finishes the cells in which H2 is tied to the temperature or to
// its own shielding.
Report advance_by_bdf_and_its_aids(const SolverCall& call) {
  Report report = is_photoionized(call) ? advance_photoionized(call) : advance_by_bdf(call);
  if (is_photoionized(call)) hand_on(call, report, advance_by_bdf);
  if (!descriptor_of(call.settings).falls_back_on_rosenbrock()) return report;
  ExtendedSettings settings = call.settings;
  settings.method = Method::rosenbrock;
  settings.tolerance = std::clamp(
      default_tolerance(Method::rosenbrock) * (call.settings.tolerance / default_tolerance(Method::bdf)), 1e-8, 0.01);
  ExtendedCells cells = call.cells;
  cells.fractions[HM] = cells.fractions[H2II] = nullptr;  // bdf does not keep them up
  hand_on({settings, call.tables, cells, {}, call.dt, call.radiation, call.processes}, report, advance_by_rosenbrock);
  return report;
}

// In hot neutral gas, ions too few for the absolute tolerance multiply far within a step. CVODE can then stall, or
// overshoot to below 0 and make nuclei from nothing. A second try follows them from the start, which prevents both.
Report advance_by_cvode_in_two_tries(const SolverCall& call, double tolerance) {
  Report report = advance_by_cvode(call, {.tolerance = tolerance});
  hand_on(call, report, [&](const SolverCall& rest) {
    return advance_by_cvode(rest, {.tolerance = tolerance, .most_drift = 0.01, .least_protons = 1e-40});
  });
  return report;
}

Report advance_cells(const SolverCall& call) {
  if (call.settings.method == Method::cvode) return advance_by_cvode_in_two_tries(call, call.settings.tolerance);
  Report report = call.settings.method == Method::bdf ? advance_by_bdf_and_its_aids(call) : advance_by_rosenbrock(call);
  const Index unfinished = std::ssize(report.failed);
  hand_on(call, report, [](const SolverCall& rest) {
    const double tolerance = std::min(rescue_tolerance, rest.settings.tolerance);
    return Report{.failed = advance_by_cvode_in_two_tries(rest, tolerance).failed};
  });
  report.rescued = unfinished - std::ssize(report.failed);
  return report;
}

}  // namespace

const Kernels phanes_kernels{advance_cells, describe_cells};

// It is weak, so that a portable library can bring its own.
[[gnu::weak]] const Kernels& kernels() { return phanes_kernels; }

}  // namespace phanes::chemistry

#include <fmt/ranges.h>
#include <omp.h>

#include "phanes/app/commands.hpp"
#include "phanes/app/resources.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/text.hpp"
#include "phanes/io/integrity.hpp"
#include "phanes/parallel/machine.hpp"

namespace phanes::app {
namespace {

constexpr double particles_in_a_halo = 1000;

std::string length(const Plan& plan, double cm) {
  const auto& cosmology = plan.context.cosmology;
  if (!cosmology) return fmt::format("{:.4g} cm", cm);
  const double mpc_h = cm * cosmology->hubble / constants::megaparsec;
  return mpc_h >= 1 ? fmt::format("{:.4g} Mpc/h", mpc_h) : fmt::format("{:.4g} kpc/h", 1e3 * mpc_h);
}

std::string mass(const Cosmology& cosmology, double grams) {
  return fmt::format("{:.3g} Msun ({:.3g} Msun/h)", grams / constants::solar_mass,
                     grams / constants::solar_mass * cosmology.hubble);
}

using Report = std::function<void(std::string_view label, const std::string& text)>;

void report_resolution(const Plan& plan, const Report& report) {
  const mesh::Geometry& geometry = plan.context.geometry;
  report("box", fmt::format("{} x {} x {}{}", length(plan, geometry.size[X]), length(plan, geometry.size[Y]),
                            length(plan, geometry.size[Z]), plan.context.cosmology ? ", comoving" : ""));
  report("resolution",
         geometry.is_stretched()
             ? fmt::format("cells of {} to {} along x, each {:.4f} times the last", length(plan, geometry.width(X, 0)),
                           length(plan, geometry.width(X, geometry.cells[X] - 1)), std::exp(geometry.stretch))
             : "cells of " + length(plan, geometry.spacing(X)));
  for (const mesh::Geometry& grid : plan.context.nested)
    report(
        fmt::format("level {}", grid.level),
        fmt::format(
            "{} cells of {}{}", fmt::join(grid.cells, " x "), length(plan, grid.spacing(X)),
            grid.level <= plan.context.particle_levels && plan.particle_count > 0 ? ", with lighter particles" : ""));
  if (const auto& rules = plan.physics.adaptivity)
    report("adaptive grids",
           fmt::format("to level {}, with cells of {}. The memory and the disk below are without them",
                       rules->max_level, length(plan, std::ldexp(geometry.spacing(X), -rules->max_level))));
  if (!plan.context.cosmology) return;
  const Cosmology& cosmology = *plan.context.cosmology;
  const std::vector<mesh::Geometry> grids = plan.grids();
  if (plan.initial_state.has_gas)
    report("gas in a cell", mass(cosmology, cosmology.gas_density() * grids.back().cell_volume()) +
                                (grids.size() > 1 ? ", of the finest at the mean density" : ""));
  if (plan.particle_count == 0) return;
  const double per_particle =
      cosmology.critical_density() * (plan.context.particle_levels > 0
                                          ? grids[plan.context.particle_levels].cell_volume()
                                          : product(geometry.size) / static_cast<double>(plan.particle_count));
  report("particle mass", mass(cosmology, (cosmology.omega_matter - cosmology.omega_baryon) * per_particle));
  report("smallest halo",
         mass(cosmology, particles_in_a_halo * (cosmology.omega_matter - cosmology.omega_baryon) * per_particle) +
             ", of 1000 particles");
}

void report_resources(const Plan& plan, int ranks, int ranks_per_node, const Report& report, io::Console& console) {
  const Decompositions cuts = decompose(plan, ranks, ranks_per_node);
  const mesh::Decomposition& decomposition = cuts.front();
  const int threads = omp_get_max_threads() / (std::getenv("OMP_NUM_THREADS") == nullptr ? ranks : 1);
  const double bytes = bytes_per_rank(plan, cuts, std::max(threads, 1));
  report("ranks",
         fmt::format("{} of {}, as {} blocks of up to {} cells", decomposition.ranks(), ranks,
                     fmt::join(decomposition.parts(), " x "), fmt::join(decomposition.largest_block(), " x ")));
  report("memory per rank",
         fmt::format("{} ({} in all)", format_bytes(bytes), format_bytes(bytes * decomposition.ranks())));
  const Index cells = plan.cell_count();
  const Schedule& schedule = plan.schedule;
  const Index snapshots = 1 + std::ssize(schedule.snapshots) - std::ranges::count(schedule.snapshots, schedule.end);
  const double snapshot = plan.snapshot.bytes(cells, plan.particle_count);
  const double checkpoint = io::checkpoint_bytes(plan.contents(), cells, plan.particle_count);
  const Index at_once = plan.checkpoints.keep + 1;  // the oldest goes only when the newest is safe
  report("disk", fmt::format("{}: {} x {} of snapshots, and up to {} x {} of checkpoints",
                             format_bytes(static_cast<double>(snapshots) * snapshot +
                                          static_cast<double>(at_once) * checkpoint),
                             snapshots, format_bytes(snapshot), at_once, format_bytes(checkpoint)));
  if (bytes > parallel::available_bytes())
    console.warn(
        fmt::format("one rank needs more memory than the {} that this machine has free. See what --ranks N would need.",
                    format_bytes(parallel::available_bytes())));
}

}  // namespace

std::string describe(const Plan& plan) {
  const auto& chemistry = plan.physics.composition.chemistry;
  const std::string gas = chemistry                    ? fmt::format("{} species", chemistry->deuterium   ? 12
                                                                                   : chemistry->molecules ? 9
                                                                                                          : 6)
                          : plan.initial_state.has_gas ? "adiabatic gas"
                                                       : "no gas";
  if (plan.zone) return "one zone with " + gas;
  const std::size_t levels = plan.context.nested.size();
  return fmt::format("{} cells{} with {}{}", fmt::join(plan.context.geometry.cells, " x "),
                     levels == 0 ? "" : fmt::format(" and {} nested level{},", levels, levels == 1 ? "" : "s"), gas,
                     plan.particle_count > 0 ? fmt::format(" and {} particles", plan.particle_count) : "");
}

namespace {

// What --resume would refuse should show now, and not after the wait in the queue.
void warn_unless_resumable(const Request& request, const Directory& directory, const Session& session) {
  std::string newest;
  session.ranks.on_root([&] {
    if (const auto files = directory.checkpoints(); !files.empty()) newest = files.front().string();
  });
  session.ranks.broadcast(newest);
  if (newest.empty()) return;
  try {
    session.ranks.on_root([&] { io::require_parsable(newest); });
    Input earlier =
        Input::from_checkpoint(newest, io::read_checkpoint_record(newest, session.ranks), {}, session.ranks);
    Input::from_file(request.file, request.overrides, Start::continued, session.ranks, &earlier)
        .require_continuation_of(earlier);
  } catch (const InputError& error) {
    session.console.warn(fmt::format("--resume cannot go on from the newest checkpoint. {}", error.what()));
  }
}

}  // namespace

void check(const Request& request, int ranks, int ranks_per_node, const Session& session) {
  Input input = Input::from_file(request.file, request.overrides, Start::fresh, session.ranks);
  const Plan& plan = input.plan;
  Directory directory(plan.directory, session.console);
  bool holds_run = false;
  session.ranks.on_root([&] {
    directory.require_writable();
    directory.manifest().load();
    holds_run = !directory.results(plan).empty();
  });
  io::Console& console = session.console;
  for (const std::string& warning : input.config.warnings()) console.warn(warning);
  warn_unless_resumable(request, directory, session);
  console.say(fmt::format("{} is valid.", request.file.string()));
  const Report report = [&](std::string_view label, const std::string& text) {
    console.say(fmt::format("  {:<17}{}", label, text));
  };
  report("problem", fmt::format("{}: {}", plan.problem, describe(plan)));
  if (!plan.zone) {
    report_resolution(plan, report);
    report_resources(plan, ranks, ranks_per_node, report, console);
  }
  report("output",
         io::shown(plan.directory) + (holds_run ? ", which holds a run: --resume or --overwrite is needed" : ""));
}

}  // namespace phanes::app

#include "phanes/app/commands.hpp"
#include "phanes/evolve/validity.hpp"

namespace phanes::app {

void run_zone(const Input& input, Directory& directory, const Session& session) {
  session.ranks.on_root([&] {
    using enum chemistry::Species;
    const Plan& plan = input.plan;
    const chemistry::Zone& zone = plan.zone.value();
    const chemistry::ExtendedSettings& settings = plan.physics.composition.chemistry.value();
    io::Summary summary{.status = "finished", .cells = 1, .ranks = session.ranks.size()};
    Index rows = 0;
    std::string table;
    evolve::ValidityWarnings warnings([&](const std::string& warning) { session.console.warn(warning); }, {});
    const auto add_row = [&](const chemistry::ZoneState& state) {
      warnings.check_zone(settings, state.hydrogen_density);
      CsvRow row;
      row.add("time", state.time);
      row.add("temperature", state.temperature);
      row.add("n_H", state.hydrogen_density);
      for (const auto s : {HI, HII, HeI, HeII, HeIII, HM, H2II, H2I, electron})
        row.add(chemistry::properties[s].name, state.abundances[s]);
      if (settings.deuterium)
        for (const auto s : {DI, DII, HDI}) row.add(chemistry::properties[s].name, state.abundances[s]);
      summary.steps = summary.steps_taken = rows++;
      table += table.empty() ? row.header() + row.line() : row.line();
    };
    chemistry::Report report;
    summary.timers.time(Timers::chemistry, [&] {
      report = zone.evolve(chemistry::ExtendedSolver(settings), plan.physics.background, add_row);
    });
    directory.output(io::parameters_name).write(plan.parameters_yaml);
    directory.output(io::citations_name).write(plan.citations);
    directory.output(io::zone_name).write(table);
    summary.wall_seconds = session.since_start.seconds();
    directory.output(io::summary_name).write(summary.to_json(parallel::Communicator::self()));
    session.console.say(
        fmt::format("Wrote {}, in {} subcycles{}.", io::shown(directory / io::zone_name), report.subcycles,
                    report.rescued > 0 ? fmt::format(" and {} calls handed to CVODE", report.rescued) : ""));
  });
}

}  // namespace phanes::app

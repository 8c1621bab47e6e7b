#include "phanes/app/commands.hpp"

namespace phanes::app {

void run_zone(const Input& input, Directory& directory, const Session& session) {
  session.ranks.on_root([&] {
    using enum chemistry::Species;
    const Plan& plan = input.plan;
    const chemistry::Zone& zone = plan.zone.value();
    Summary summary{.status = "finished",
                    .steps = zone.steps,
                    .steps_taken = zone.steps,
                    .cells = 1,
                    .ranks = session.ranks.size()};
    std::string table;
    const auto add_row = [&](const chemistry::ZoneState& state) {
      io::CsvRow row;
      row.add("time", state.time);
      row.add("temperature", state.temperature);
      row.add("n_H", state.hydrogen_density);
      for (const auto s : {HI, HII, HeI, HeII, HeIII, HM, H2II, H2I, electron})
        row.add(chemistry::facts[s].name, state.abundances[s]);
      table += table.empty() ? row.header() + row.line() : row.line();
    };
    chemistry::Report report;
    summary.timers.time(Timers::chemistry, [&] {
      report =
          zone.evolve(chemistry::Solver(plan.physics.composition.chemistry.value()), plan.physics.background, add_row);
    });
    io::write_file(directory / "parameters.yaml", plan.parameters_yaml);
    io::write_file(directory / "citations.txt", plan.citations);
    io::write_file(directory / "zone.csv", table);
    summary.wall_seconds = session.since_start.seconds();
    io::write_file(directory / "summary.json", summary.to_json(mesh::Communicator::self()));
    session.console.say(
        fmt::format("Wrote {}, in {} subcycles{}.", io::shown(directory / "zone.csv"), report.subcycles,
                    report.rescued > 0 ? fmt::format(" and {} calls handed to CVODE", report.rescued) : ""));
  });
}

}  // namespace phanes::app

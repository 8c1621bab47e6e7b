#include <omp.h>

#include "phanes/app/commands.hpp"
#include "phanes/app/machine.hpp"
#include "phanes/app/resources.hpp"
#include "phanes/core/text.hpp"
#include "phanes/io/initial_files.hpp"

namespace phanes::app {
namespace {

namespace keys = config::keys;

// A checkpoint that has been verified, and whose run the input may continue.
struct Origin {
  io::Path file;
  io::CheckpointRecord record;
  bool other_solver = false;
  bool same_parameters = true;
};

// Takes a run from its input to the run loop. Nothing is written or removed until the state is in memory.
class Launch {
 public:
  Launch(Input& input, Directory& directory, const Session& session)
      : input_(input), plan_(input.plan), directory_(directory), session_(session) {}

  ExitStatus start(bool may_replace) {
    const auto obsolete = [&] {
      std::vector<io::Path> files = directory_.results();
      if (!files.empty() && !may_replace)
        throw InputError(
            "output.directory: {} holds an earlier run. Add --resume to go on with it, or --overwrite to replace it, "
            "or choose another directory with --set output.directory=PATH.",
            io::shown(plan_.directory));
      return files;
    };
    if (!plan_.zone) return launch(std::nullopt, obsolete);
    show_warnings();
    session_.ranks.on_root([&] { directory_.require_writable(); });
    take_directory(session_.ranks, obsolete);
    run_zone(input_, directory_, session_);
    return finished;
  }

  ExitStatus go_on(Origin origin, bool may_replace) {
    const Clock& clock = origin.record.clock;
    const Schedule& schedule = plan_.schedule;
    if (schedule.is_before(schedule.end, schedule.moment(clock)))
      throw InputError("{}", input_.config.about(schedule.expands ? keys::end_redshift : keys::end,
                                                 fmt::format("{} is already past that, at {:g}", origin.file.string(),
                                                             schedule.moment(clock))));
    std::error_code ignored;
    const bool in_place =
        session_.ranks.min(equivalent(absolute(origin.file).parent_path(), plan_.directory, ignored) ? 1 : 0) == 1;
    Written written = Written::from(origin.record.numbers);
    if (!in_place && is_at_end(schedule, clock, written.gas_density)) {  // a new directory gets the final state too
      written.forget(clock.step);
      written.save(origin.record.numbers);
    }
    if (in_place && written.ended && is_at_end(schedule, clock, written.gas_density)) {
      session_.console.say(fmt::format(
          "The run in {} is finished, at step {}.{}", io::shown(plan_.directory), clock.step,
          origin.same_parameters ? "" : " To go on, give it a later end; for more products, use phanes analyze."));
      return finished;
    }
    plan_.particle_count = static_cast<Index>(origin.record.numbers.at("particles"));
    return launch(origin, [&] {
      std::vector<io::Path> files =
          in_place ? directory_.results_after(schedule, clock, written.snapshots) : directory_.results();
      // With the same parameters, what replaces them has the same bits.
      if (!files.empty() && !may_replace && !(in_place && origin.same_parameters))
        throw InputError(
            "output.directory: {} holds {}, which this restart would replace. Add --overwrite, or choose another "
            "directory with --set output.directory=PATH.",
            io::shown(plan_.directory), files.front().filename().string());
      return files;
    });
  }

 private:
  using Obsolete = std::function<std::vector<io::Path>()>;  // throws if they may not be removed

  ExitStatus launch(const std::optional<Origin>& origin, const Obsolete& obsolete) {
    const mesh::Communicator& world = session_.ranks;
    world.on_root([&] {
      directory_.require_writable();
      if (directory_.exists()) directory_.claim();
      obsolete();
    });
    const Decompositions cuts = decompose(plan_, world.size());
    const mesh::Decomposition& decomposition = cuts.front();
    const std::optional<mesh::Communicator> workers = world.first(decomposition.ranks());
    if (!workers) return finished;
    const Index3 block = decomposition.largest_block();
    if (block[Y] * block[Z] == 1) omp_set_num_threads(1);  // threads share out rows
    require_memory(bytes_per_rank(plan_, cuts, omp_get_max_threads()), input_.config.subject(keys::cells), *workers);

    Summary summary{.cells = plan_.cell_count(),
                    .particles = plan_.particle_count,
                    .ranks = world.size(),
                    .blocks = decomposition.parts()};
    std::vector<std::string> notes;
    const Stopwatch setting_up;
    std::vector<mesh::Grid> grids = make_grids(plan_, cuts, *workers);
    State state = origin ? saved_state(plan_, std::move(grids), origin->file, origin->record)
                         : initial_state(plan_, std::move(grids), notes);
    summary.timers.add(Timers::setup, setting_up.seconds());
    show_warnings();
    announce(origin, decomposition, notes);
    const std::unique_ptr<Simulation> simulation = Simulation::of(plan_, std::move(state), summary.timers);
    if (origin && origin->other_solver) simulation->take_over_species();

    take_directory(*workers, obsolete);
    return Job({input_, directory_, session_.console, session_.since_start, summary}, *simulation,
               origin ? origin->record.numbers : Ledger::Numbers{},
               origin ? origin->file.parent_path() / "history.csv" : "")
        .run();
  }

  void take_directory(const mesh::Communicator& ranks, const Obsolete& obsolete) {
    ranks.on_root([&] {
      if (!directory_.claim())
        session_.console.warn(
            "this file system has no locks, so nothing keeps a second job out of the output directory.");
      std::vector<io::Path> files = obsolete();
      files.push_back(directory_ / "summary.json");
      // Checkpoints sort first, so that none outlives the files that it vouches for.
      Directory::remove(files);
      directory_.remove_unfinished_files();
    });
  }

  void show_warnings() const {
    for (const std::string& warning : input_.config.warnings()) session_.console.warn(warning);
  }

  void announce(const std::optional<Origin>& origin, const mesh::Decomposition& decomposition,
                const std::vector<std::string>& notes) const {
    const auto count = [](int number, const char* noun) {
      return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
    };
    Console& console = session_.console;
    console.say(fmt::format("Phanes {}: {}, on {} of {}.", version(), describe(plan_),
                            count(decomposition.ranks(), "rank"), count(omp_get_max_threads(), "thread")));
    if (const int idle = session_.ranks.size() - decomposition.ranks(); idle > 0)
      console.say(fmt::format("The grid is too small to gain from {} more, which will idle.", count(idle, "rank")));
    if (origin) console.say(fmt::format("Going on from {}.", io::shown(origin->file)));
    for (const std::string& note : notes) console.say(note);
  }

  Input& input_;
  Plan& plan_;
  Directory& directory_;
  const Session& session_;
};

Origin origin_for(Input& input, const io::Path& file, const io::CheckpointRecord& record,
                  const mesh::Communicator& ranks) {
  Input earlier = Input::from_checkpoint(file, record, {}, ranks);
  input.require_continuation_of(earlier);
  return {file, record, input.plan.contents().species != earlier.plan.contents().species,
          input.plan.parameters_yaml == earlier.plan.parameters_yaml && *input.tables == *earlier.tables};
}

// Damaged ones are listed, to be set aside once the run is sure to go ahead.
std::optional<io::Path> newest_whole_checkpoint(const Directory& directory, const Session& session,
                                                std::vector<io::Path>& damaged) {
  std::string names;
  session.ranks.on_root([&] {
    for (const io::Path& file : directory.checkpoints()) names += file.filename().string() + '/';
  });
  session.ranks.broadcast(names);
  for (const std::string& name : split(names, '/')) {
    try {
      if (!name.empty()) io::verify_checkpoint(directory / name, session.ranks);
      if (!name.empty()) return directory / name;
    } catch (const io::NewerFormat&) {
      throw;
    } catch (const InputError& error) {
      session.console.warn(fmt::format("{} Passing over it.", error.what()));
      damaged.push_back(directory / name);
    }
  }
  return std::nullopt;
}

ExitStatus resume(const Request& request, const Session& session) {
  Input input = Input::from_file(request.file, request.overrides, Start::continued, session.ranks);
  Directory directory(input.plan.directory);
  session.ranks.on_root([&] {
    if (directory.exists()) directory.claim();
  });
  std::vector<io::Path> damaged;
  const std::optional<io::Path> file =
      input.plan.zone ? std::nullopt : newest_whole_checkpoint(directory, session, damaged);
  const auto set_damaged_aside = [&] {
    session.ranks.on_root([&] {
      for (const io::Path& path : damaged) rename(path, io::Path(path) += ".damaged");
    });
  };
  if (file) {
    const Origin origin = origin_for(input, *file, io::read_checkpoint_record(*file, session.ranks), session.ranks);
    set_damaged_aside();
    return Launch(input, directory, session).go_on(origin, true);
  }
  input = Input::from_file(request.file, request.overrides, Start::fresh, session.ranks);
  const auto holds = [&](const io::Path& path) { return io::exists(path, session.ranks); };
  if ((holds(directory.snapshot(0)) || holds(directory / "zone.csv")) &&
      holds(directory / "parameters.yaml")) {  // it must be this one
    Input earlier = Input::from_file(directory / "parameters.yaml", {}, Start::continued, session.ranks);
    input.require_continuation_of(earlier);
    if (input.plan.zone && input.plan.parameters_yaml == earlier.plan.parameters_yaml) {
      session.console.say(fmt::format("The run in {} is finished.", io::shown(input.plan.directory)));
      return finished;
    }
    if (input.plan.zone)
      throw InputError(
          "output.directory: {} holds a zone with other parameters, and a zone has no checkpoint. Use --overwrite.",
          io::shown(input.plan.directory));
  }
  set_damaged_aside();
  return Launch(input, directory, session).start(true);
}

}  // namespace

ExitStatus run(const Request& request, const Session& session) {
  if (request.resume) return resume(request, session);
  Input input = Input::from_file(request.file, request.overrides, Start::fresh, session.ranks);
  Directory directory(input.plan.directory);
  return Launch(input, directory, session).start(request.overwrite);
}

ExitStatus restart(const Request& request, const Session& session) {
  const io::CheckpointRecord record = io::read_checkpoint_record(request.file, session.ranks);
  Input input = Input::from_checkpoint(request.file, record, request.overrides, session.ranks);
  const Origin origin = origin_for(input, request.file, record, session.ranks);
  io::verify_checkpoint(request.file, session.ranks);
  Directory directory(input.plan.directory);
  return Launch(input, directory, session).go_on(origin, request.overwrite);
}

}  // namespace phanes::app

#include <omp.h>

#include <set>

#include "phanes/app/commands.hpp"
#include "phanes/app/resources.hpp"
#include "phanes/core/instruction_set.hpp"
#include "phanes/core/text.hpp"
#include "phanes/io/initial_files.hpp"
#include "phanes/parallel/machine.hpp"

namespace phanes::app {
namespace {

namespace keys = config::keys;

// A checkpoint that has been verified, and whose run the input may continue.
struct Origin {
  io::Path file;
  io::CheckpointRecord record;
  Index checkpoints_kept = 0;  // by the job that wrote it
  bool other_solver = false;
  bool same_results = true;    // as the run that wrote it would give
  bool other_patches = false;  // of reionization
};

// What a job may do to files in its directory that its own will take the place of.
enum class Replace : std::uint8_t { refuse, set_aside, remove };

// Takes a run from its input to the run loop. Nothing is written or removed until the state is in memory.
class Launch {
 public:
  Launch(Input& input, Directory& directory, const Session& session)
      : input_(input), plan_(input.plan), directory_(directory), session_(session) {}

  ExitStatus start(Replace replace) {
    const auto obsolete = [&] {
      if (replace == Replace::refuse && !directory_.results(plan_).empty())
        throw InputError(
            "output.directory: {} holds an earlier run. Add --resume to go on with it, or --overwrite to replace it, "
            "or choose another directory with --set output.directory=PATH.",
            io::shown(plan_.directory));
      return directory_.replaceable();
    };
    replace_ = replace;
    if (!plan_.zone) return launch(std::nullopt, obsolete);
    show_warnings();
    session_.ranks.on_root([&] { directory_.require_writable(); });
    take_directory(session_.ranks, obsolete);
    run_zone(input_, directory_, session_);
    return finished;
  }

  ExitStatus go_on(Origin origin, Replace replace) {
    const Clock& clock = origin.record.clock;
    const Schedule& schedule = plan_.schedule;
    if (schedule.is_before(schedule.end, schedule.moment(clock)))
      throw InputError("{}", input_.config.about(schedule.expands ? keys::end_redshift : keys::end,
                                                 fmt::format("{} is already past that, at {:g}", origin.file.string(),
                                                             schedule.moment(clock))));
    std::error_code ignored;
    const bool in_place =
        session_.ranks.min(equivalent(absolute(origin.file).parent_path(), plan_.directory, ignored) ? 1 : 0) == 1;
    OutputCounts written = OutputCounts::from(origin.record.numbers);
    if (!in_place && is_at_end(schedule, clock, written.gas_density)) {  // a new directory gets the final state too
      written.forget(clock.step);
      written.save(origin.record.numbers);
    }
    if (in_place && written.ended && is_at_end(schedule, clock, written.gas_density)) {
      session_.ranks.on_root([&] {  // its job may have been killed after the last checkpoint
        directory_.manifest().remove_partial_files();
        if (damaged.empty()) directory_.keep_checkpoints(origin.checkpoints_kept);
      });
      session_.console.say(fmt::format(
          "The run in {} is finished, at step {}.{}", io::shown(plan_.directory), clock.step,
          origin.same_results ? "" : " To go on, give it a later end; for more products, use phanes analyze."));
      return finished;
    }
    if (origin.record.nested_grids.size() > plan_.context.nested.size()) {
      plan_.stored_grids = amr::layout_of(plan_.context.geometry, origin.record.nested_grids);
      if (!plan_.physics.adaptivity) plan_.physics.adaptivity.emplace();  // which removes them
    }
    plan_.particle_count = static_cast<Index>(origin.record.numbers.at("particles"));
    replace_ = in_place && origin.same_results ? Replace::remove : replace;
    return launch(origin, [&] {
      const Directory::Files files =
          in_place ? directory_.replaceable_after(schedule, clock, written.snapshots, written.density_reached)
                   : directory_.results(plan_);
      if (!files.empty() && replace_ == Replace::refuse)
        throw InputError(
            "output.directory: {} holds {}, which this restart would replace. Add --overwrite, or choose another "
            "directory with --set output.directory=PATH.",
            io::shown(plan_.directory), files.front().filename().string());
      return in_place ? files : directory_.replaceable();
    });
  }

  Directory::Files damaged;  // checkpoints, to be set aside once the run is sure to go ahead

 private:
  using Obsolete = std::function<Directory::Files()>;  // throws if they may not be removed

  ExitStatus launch(const std::optional<Origin>& origin, const Obsolete& obsolete) {
    const parallel::Communicator& world = session_.ranks;
    std::string earlier_history;
    world.on_root([&] {
      directory_.require_writable();
      if (directory_.exists()) directory_.claim();
      obsolete();
      for (const io::Path& file : directory_.results(plan_))
        if (std::error_code ignored; is_directory(file, ignored))
          throw Error("{} cannot be written: it is a directory.", file.string());
      if (const io::Path history = origin ? origin->file.parent_path() / io::history_name : ""; io::is_taken(history))
        earlier_history = io::read_file(history);
    });
    const int per_node = world.ranks_per_node();
    const Decompositions cuts = decompose(plan_, world.size(), per_node);
    const mesh::Decomposition& decomposition = cuts.front();
    const std::optional<parallel::Communicator> workers = world.first(decomposition.ranks());
    if (!workers) return finished;
    const Index3 block = decomposition.largest_block();
    if (block[Y] * block[Z] == 1) omp_set_num_threads(1);  // threads share out rows
    parallel::require_memory(bytes_per_rank(plan_, cuts, omp_get_max_threads()), input_.config.subject(keys::cells),
                             *workers);
    evolve::Settings evolution = plan_.evolution();
    if (evolution.adaptivity) {
      Plan fixed = plan_;
      fixed.stored_grids.clear();
      evolution.bytes_for_grids =
          parallel::memory_per_rank(*workers) + parallel::program_bytes -
          bytes_per_rank(fixed, decompose(fixed, world.size(), per_node), omp_get_max_threads());
    }

    io::Summary summary{.cells = plan_.cell_count(),
                        .particles = plan_.particle_count,
                        .ranks = world.size(),
                        .blocks = decomposition.parts()};
    std::vector<std::string> notes;
    const Stopwatch setting_up;
    amr::Tree tree = make_tree(plan_, cuts, *workers);
    const auto read = [&](amr::Tree grids) {
      return io::read_checkpoint_state(origin->file, origin->record, std::move(grids));
    };
    evolve::State state = !origin                 ? initial_state(plan_, std::move(tree), notes)
                          : origin->other_patches ? with_new_patches(plan_, cuts, std::move(tree), read)
                                                  : read(std::move(tree));
    summary.timers.add(Timers::setup, setting_up.seconds());
    show_warnings();
    warn_of_other_instructions(origin, *workers);
    announce(origin, decomposition, notes);
    evolve::Integrator integrator(std::move(evolution), std::move(state), summary.timers);
    if (origin && origin->other_solver) integrator.take_over_species();

    take_directory(*workers, obsolete);
    return Job({input_, directory_, session_.console, session_.since_start, summary}, integrator,
               origin ? origin->record : io::CheckpointRecord{}, std::move(earlier_history))
        .run();
  }

  void take_directory(const parallel::Communicator& ranks, const Obsolete& obsolete) {
    ranks.on_root([&] {
      if (!directory_.claim())
        session_.console.warn(
            "this file system has no locks, so nothing keeps a second job out of the output directory.");
      io::Manifest& manifest = directory_.manifest();
      const Directory::Files files = obsolete();
      for (const io::Path& file : damaged) manifest.set_aside(file, ".damaged");
      for (const io::Path& file : files) {
        if (replace_ == Replace::set_aside && manifest.owns(file))
          session_.console.warn(fmt::format("{} came from other parameters. It is now {}.", io::shown(file),
                                            manifest.set_aside(file).filename().string()));
        manifest.clear(file);
      }
      manifest.clear(directory_ / io::summary_name);
      manifest.remove_partial_files();
    });
  }

  void show_warnings() const {
    for (const std::string& warning : input_.config.warnings()) session_.console.warn(warning);
  }

  void warn_of_other_instructions(const std::optional<Origin>& origin, const parallel::Communicator& ranks) const {
    std::string first(instruction_set);
    ranks.broadcast(first);
    if (ranks.min(first == instruction_set ? 1 : 0) == 0)
      session_.console.warn(
          "the nodes have different instruction sets, so the bits may depend on the ranks. PHANES_INSTRUCTION_SET=avx2 "
          "holds all to that one.");
    if (origin && !origin->record.instruction_set.empty() && origin->record.instruction_set != first)
      session_.console.warn(
          fmt::format("{} was written with {} instructions, and this job has {}. The bits may differ from those of an "
                      "unbroken run.",
                      io::shown(origin->file), origin->record.instruction_set, first));
  }

  void announce(const std::optional<Origin>& origin, const mesh::Decomposition& decomposition,
                const std::vector<std::string>& notes) const {
    const auto count = [](int number, const char* noun) {
      return fmt::format("{} {}{}", number, noun, number == 1 ? "" : "s");
    };
    io::Console& console = session_.console;
    console.say(fmt::format("Phanes {}: {}, on {} of {}.", io::version(), describe(plan_),
                            count(decomposition.ranks(), "rank"), count(omp_get_max_threads(), "thread")));
    if (const int idle = session_.ranks.size() - decomposition.ranks(); idle > 0)
      console.say(fmt::format("The grid does not gain from {} more, which will idle.", count(idle, "rank")));
    if (origin) console.say(fmt::format("Going on from {}.", io::shown(origin->file)));
    for (const std::string& note : notes) console.say(note);
  }

  Input& input_;
  Plan& plan_;
  Directory& directory_;
  const Session& session_;
  Replace replace_ = Replace::refuse;
};

// A batch job sets its own checkpoint.wall_time each time.
bool give_same_results(Input& input, Input& earlier) {
  const auto texts = [](const Input& of) {
    std::multiset<std::string> all;
    for (const auto& [path, text] : *of.tables) all.insert(text);
    return all;
  };
  return texts(input) == texts(earlier) &&
         std::ranges::all_of(input.config.differences(earlier.config), [](const auto* key) {
           return key->name.starts_with("checkpoint.") || (key->is_path && key != &keys::reionization_file) ||
                  key == &keys::spectrum;
         });
}

Origin origin_for(Input& input, Input& earlier, const io::Path& file, io::CheckpointRecord record) {
  input.require_continuation_of(earlier);
  if (std::ranges::any_of(input.config.differences(earlier.config), [](const auto* key) {
        return key->name.starts_with("mesh.adapt.") || key == &keys::pressure_floor;
      })) {
    record.is_regrid_due = true;
    record.collapse = {};
  }
  const auto& settings = input.plan.physics.composition.chemistry;
  return {file,
          record,
          earlier.plan.checkpoints.keep,
          settings &&
              chemistry::contains(descriptor_of(*settings).carried_set, chemistry::H2II) != record.has_intermediates,
          give_same_results(input, earlier),
          input.plan.physics.patches && input.plan.physics.patches != earlier.plan.physics.patches};
}

// A checkpoint that cannot be read may yet be sound, so that ends the job.
std::optional<io::Path> newest_whole_checkpoint(const Directory& directory, const Session& session,
                                                Directory::Files& damaged) {
  std::string names;
  session.ranks.on_root([&] {
    for (const io::Path& file : directory.checkpoints()) names += file.filename().string() + '/';
  });
  session.ranks.broadcast(names);
  for (const std::string& name : split(names, '/')) {
    if (name.empty()) break;
    session.ranks.together([&] { io::OpenFile(directory / name, io::OpenFile::reading).size(); });
    try {
      io::verify_checkpoint(directory / name, session.ranks);
      return directory / name;
    } catch (const io::NewerFormat&) {
      throw;
    } catch (const InputError& error) {
      session.console.warn(fmt::format("{} Passing over it.", error.what()));
      damaged.push_back(directory / name);
    } catch (const Error& error) {
      throw Error("{} Nothing was changed. Try again, or move it away to go on from an earlier checkpoint.",
                  error.what());
    }
  }
  return std::nullopt;
}

bool repeats_stored_parameters(Input& input, const Directory& directory, const parallel::Communicator& ranks) {
  try {
    Input earlier = Input::from_file(directory / io::parameters_name, {}, Start::continued, ranks);
    return input.plan.problem == earlier.plan.problem && give_same_results(input, earlier);
  } catch (const InputError&) {
    return false;
  }
}

// Resumes a run that has no checkpoint. A job that was killed before its first result has left nothing to lose.
ExitStatus resume_at_start(const Request& request, Directory& directory, const Session& session) {
  Input input = Input::from_file(request.file, request.overrides, Start::fresh, session.ranks);
  const Plan& plan = input.plan;
  const bool same_run = repeats_stored_parameters(input, directory, session.ranks);
  if (plan.zone && same_run && io::exists(directory / io::zone_name, session.ranks)) {
    if (!io::exists(directory / io::summary_name, session.ranks))  // which a zone writes last
      return Launch(input, directory, session).start(Replace::remove);
    session.console.say(fmt::format("The run in {} is finished.", io::shown(plan.directory)));
    return finished;
  }
  session.ranks.on_root([&] {
    if (const auto files = directory.results(plan); !files.empty() && !directory.holds_only_a_start(plan))
      throw InputError(
          "output.directory: {} holds results, such as {}, and no checkpoint to go on from. Use --overwrite in place "
          "of --resume to replace them, or choose another directory with --set output.directory=PATH.",
          io::shown(plan.directory), files.back().filename().string());
  });
  return Launch(input, directory, session).start(same_run ? Replace::remove : Replace::set_aside);
}

ExitStatus resume(const Request& request, const Session& session) {
  Input input = Input::from_file(request.file, request.overrides, Start::continued, session.ranks);
  Directory directory(input.plan.directory, session.console);
  session.ranks.on_root([&] {
    if (directory.exists()) directory.claim();
  });
  Launch launch(input, directory, session);
  const std::optional<io::Path> file =
      input.plan.zone ? std::nullopt : newest_whole_checkpoint(directory, session, launch.damaged);
  if (!file) return resume_at_start(request, directory, session);
  const io::CheckpointRecord record = io::read_checkpoint_record(*file, session.ranks);
  Input earlier = Input::from_checkpoint(*file, record, {}, session.ranks);
  input = Input::from_file(request.file, request.overrides, Start::continued, session.ranks, &earlier);
  return launch.go_on(origin_for(input, earlier, *file, record), Replace::set_aside);
}

}  // namespace

ExitStatus run(const Request& request, const Session& session) {
  if (request.resume) return resume(request, session);
  Input input = Input::from_file(request.file, request.overrides, Start::fresh, session.ranks);
  Directory directory(input.plan.directory, session.console);
  return Launch(input, directory, session).start(request.overwrite ? Replace::remove : Replace::refuse);
}

ExitStatus restart(const Request& request, const Session& session) {
  io::verify_checkpoint(request.file, session.ranks);
  const io::CheckpointRecord record = io::read_checkpoint_record(request.file, session.ranks);
  Input input = Input::from_checkpoint(request.file, record, request.overrides, session.ranks);
  Input earlier = Input::from_checkpoint(request.file, record, {}, session.ranks);
  const Origin origin = origin_for(input, earlier, request.file, record);
  Directory directory(input.plan.directory, session.console);
  return Launch(input, directory, session).go_on(origin, request.overwrite ? Replace::remove : Replace::refuse);
}

}  // namespace phanes::app

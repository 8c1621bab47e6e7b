#include "phanes/app/job.hpp"

#include "phanes/analysis/products.hpp"
#include "phanes/app/signals.hpp"
#include "phanes/core/text.hpp"
#include "phanes/render/figure.hpp"

namespace phanes::app {
namespace {

// Until a checkpoint has been timed, the disk is taken to be this slow, for each of up to 100 ranks.
constexpr double assumed_bytes_per_second = 50e6;

// This allows for starting MPI, and for ending it.
constexpr double spare_seconds = 1;

}  // namespace

OutputCounts OutputCounts::from(const evolve::Diagnostics::Numbers& numbers) {
  if (numbers.empty()) return {};
  const auto whole = [&](const char* name) { return static_cast<Index>(numbers.at(name)); };
  return {whole("snapshots"),          whole("last_snapshot_step"),
          whole("last_analysis_step"), whole("ended") != 0,
          numbers.at("gas_density"),   numbers.contains("density_reached") ? numbers.at("density_reached") : 0};
}

void OutputCounts::save(evolve::Diagnostics::Numbers& numbers) const {
  numbers["snapshots"] = static_cast<double>(snapshots);
  numbers["last_snapshot_step"] = static_cast<double>(last_snapshot_step);
  numbers["last_analysis_step"] = static_cast<double>(last_analysis_step);
  numbers["ended"] = ended ? 1 : 0;
  numbers["gas_density"] = gas_density;
  numbers["density_reached"] = density_reached;
}

bool is_at_end(const Schedule& schedule, const Clock& clock, double gas_density) {
  return !schedule.is_before(schedule.moment(clock), schedule.end) ||
         (schedule.max_steps && clock.step >= *schedule.max_steps) ||
         (schedule.stop_density && gas_density >= *schedule.stop_density);
}

Job::Job(const Context& context, evolve::Integrator& integrator, const io::CheckpointRecord& saved,
         const std::string& earlier_history)
    : context_(context),
      plan_(context.input.plan),
      integrator_(integrator),
      clock_(integrator.clock()),
      ranks_(integrator.communicator()),
      timers_(context.summary.timers),
      diagnostics_(integrator, saved.numbers),
      outputs_(OutputCounts::from(saved.numbers)),
      warnings_([this](const std::string& warning) { context_.console.warn(warning); }, saved.numbers),
      halo_tracks_(saved.halo_tracks),
      checkpointed_step_(clock_.step),
      checkpoint_seconds_(io::checkpoint_bytes(plan_.contents(), context_.summary.cells, context_.summary.particles) /
                          (assumed_bytes_per_second * std::min(ranks_.size(), 100))) {
  outputs_.ended = false;
  ranks_.on_root([&] {
    context_.directory.output(io::parameters_name).write(plan_.parameters_yaml);
    context_.directory.output(io::citations_name).write(plan_.citations);
    history_.emplace(context_.directory / io::history_name, context_.directory.manifest(),
                     evolve::Diagnostics(diagnostics_).close_row(0).header(), earlier_history, clock_.step);
    has_checkpoint_ = !context_.directory.checkpoints().empty();
  });
  has_checkpoint_ = ranks_.sum(Index{has_checkpoint_}) > 0;
  warnings_.check(integrator_);
}

ExitStatus Job::run() {
  try {
    while (!is_at_end(plan_.schedule, clock_, gas_density())) {
      if (const auto bytes = integrator_.lacking_bytes()) stop_for_memory(*bytes);
      write_outputs(false);
      const Decision decision = decide_together();
      if (decision.stop) {
        write_checkpoint();
        record_last_row();
        write_summary("stopped");
        context_.console.say(fmt::format("Stopped at step {}. Run again with --resume to go on.", clock_.step));
        return stopped;
      }
      if (decision.checkpoint) write_checkpoint();
      take_step();
    }
  } catch (const Error&) {
    if (history_) history_->flush_if_possible();
    throw;
  }
  if (plan_.schedule.stop_density && gas_density() >= *plan_.schedule.stop_density)
    context_.console.say(clock_.step == 0 ? "The gas starts above time.stop_density, which is a proper density."
                                          : "The gas has reached time.stop_density.");
  // The checkpoint that says the run has ended comes last, so that all else is there whenever it is.
  write_outputs(true);
  if (const double next = plan_.schedule.next_stop(clock_); next != plan_.schedule.end)
    context_.console.say(fmt::format("The run has ended before its outputs from {:g} on.", next));
  record_last_row();
  write_summary("finished");
  outputs_.ended = true;
  write_checkpoint();
  write_summary("finished");
  if (plan_.light_particle_mass())
    context_.console.say(fmt::format("The finest level holds {} heavy particles.",
                                     integrator_.reductions().sums[evolve::Reductions::heavy_particles]));
  context_.console.say(fmt::format("Finished at step {}, after {}. The papers to cite are in citations.txt.",
                                   clock_.step, format_duration(context_.since_start.seconds())));
  return finished;
}

void Job::take_step() {
  const Stopwatch watch;
  const std::optional<evolve::LimitedStep> step =
      integrator_.take_step(plan_.schedule.next_stop(clock_), plan_.schedule.next_density(outputs_.density_reached),
                            [this] { return stop_requested() || is_out_of_time(0); });
  if (!step) return;
  record(diagnostics_.close_row(integrator_.reductions().sums[evolve::Reductions::dark_kinetic_energy]));
  diagnostics_.open_row(*step);
  ++context_.summary.steps_taken;
  warnings_.check(integrator_);
  longest_step_ = larger(0.99 * longest_step_, watch.seconds());
  show_progress();
}

void Job::write_outputs(bool at_end) {
  const Schedule& schedule = plan_.schedule;
  const auto lists_now = [&](const std::vector<double>& moments) {
    return std::ranges::count(moments, schedule.moment(clock_)) > 0;
  };
  // If a step has passed several densities, the highest stands for all.
  const auto passed = [&](const std::vector<double>& densities) -> std::optional<double> {
    const auto above = std::ranges::upper_bound(densities, gas_density());
    return above != densities.begin() && above[-1] > outputs_.density_reached ? std::optional(above[-1]) : std::nullopt;
  };
  const std::optional<double> analysis_density = passed(schedule.analysis_densities);
  const bool wants_end =
      (schedule.analyses.empty() && !analysis_density) || std::ranges::count(schedule.analyses, schedule.end) > 0;
  const bool wants_snapshot = (at_end || lists_now(schedule.snapshots) || passed(schedule.snapshot_densities)) &&
                              outputs_.last_snapshot_step != clock_.step;
  const bool wants_products = ((at_end && wants_end) || lists_now(schedule.analyses)) &&
                              outputs_.last_analysis_step != clock_.step && !plan_.products.empty();
  if (wants_products || analysis_density || (wants_snapshot && !at_end)) ensure_checkpoint();
  if (wants_snapshot) write_snapshot();
  if (wants_products) write_products(std::nullopt);
  if (analysis_density) write_products(*analysis_density / schedule.mass_per_nucleus);
  outputs_.density_reached = larger(gas_density(), outputs_.density_reached);
}

void Job::write_snapshot() {
  const io::Output output = context_.directory.output(io::snapshot_name(outputs_.snapshots++));
  outputs_.last_snapshot_step = clock_.step;
  const io::LiveSource source(integrator_, plan_.parameters_yaml, halo_tracks_);
  timers_.time(Timers::io, [&] { io::write_snapshot(output, source, plan_.snapshot); });
  context_.console.say(fmt::format("Wrote {} at {}.", io::shown(output.path()), analysis::moment(source.header())));
  // The next snapshot then lets `phanes analyze` number the halos as in this one.
  if (plan_.physics.adaptivity && analysis::find_product("halos").lack(analysis::AvailableData::of(source), {}).empty())
    timers_.time(Timers::analysis,
                 [&] { halo_tracks_ = analysis::Catalogue(source, plan_.product_options.halos).tracks().text(); });
}

void Job::write_products(std::optional<double> density) {
  outputs_.last_analysis_step = clock_.step;
  const io::LiveSource source(integrator_, plan_.parameters_yaml, halo_tracks_);
  analysis::Options options = plan_.product_options;
  options.profile.follows_track = true;
  options.profile.at_densest = density || gas_density() >= plan_.schedule.stop_density.value_or(HUGE_VAL);
  analysis::ProductInputs inputs{source, options, plan_.initial_state.linear_power, render::draw_figure};
  for (const std::string& name : plan_.products) {
    for (const std::string& ending : analysis::find_product(name).endings) {
      const io::Output output = context_.directory.output(
          density ? io::product_name_at_density(name, *density, ending)
                  : io::product_name(name, plan_.schedule.expands, plan_.schedule.moment(clock_), ending));
      std::string remark;
      timers_.time(Timers::analysis, [&] { remark = analysis::find_product(name).make(inputs, output); });
      context_.console.say(fmt::format("Wrote {}.{}{}", io::shown(output.path()), remark.empty() ? "" : " ", remark));
    }
  }
  if (inputs.halos) halo_tracks_ = inputs.halos->tracks().text();
}

void Job::write_checkpoint() {
  const Stopwatch watch;
  io::CheckpointRecord record{plan_.parameters_yaml, *context_.input.tables};
  record.numbers["particles"] = static_cast<double>(context_.summary.particles);
  record.halo_tracks = halo_tracks_;
  diagnostics_.save(record.numbers);
  outputs_.gas_density = gas_density();
  outputs_.save(record.numbers);
  warnings_.save(record.numbers);
  const io::Output output = context_.directory.output(io::checkpoint_name(clock_.step));
  timers_.time(Timers::io, [&] {
    sync_history();
    io::write_checkpoint(output, record, integrator_);
    ranks_.on_root([&] {
      const std::optional<io::Path> superseded = std::exchange(provisional_checkpoint_, {});
      if (superseded && superseded != output.path()) context_.directory.manifest().clear(*superseded);
      context_.directory.keep_checkpoints(plan_.checkpoints.keep);
    });
  });
  context_.console.say(fmt::format("Wrote {}.", io::shown(output.path())));
  checkpointed_step_ = clock_.step;
  has_checkpoint_ = true;
  checkpoint_seconds_ = watch.seconds();
  since_checkpoint_ = {};
}

// --resume never starts afresh over results, so a job that is killed after its first result needs a checkpoint.
void Job::ensure_checkpoint() {
  if (has_checkpoint_) return;
  write_checkpoint();
  const std::optional<Index>& every = plan_.checkpoints.every_steps;
  if (!every || clock_.step % *every != 0 || clock_.step == 0)
    provisional_checkpoint_ = context_.directory / io::checkpoint_name(clock_.step);
}

void Job::write_summary(const std::string& status) {
  io::Summary& summary = context_.summary;
  summary.status = status;
  summary.steps = clock_.step;
  summary.cell_updates = diagnostics_.cell_updates();
  summary.own_cell_updates = integrator_.own_cell_updates();
  summary.wall_seconds = context_.since_start.seconds();
  const std::string json = summary.to_json(ranks_);
  ranks_.on_root([&] { context_.directory.output(io::summary_name).write(json); });
}

// A failure waits for the next time that the ranks confer.
void Job::record(const CsvRow& row) {
  try {
    if (history_) history_->add(row);
  } catch (const Error& error) {
    history_failure_ = error.what();
  }
}

// This works on a copy of the diagnostics, since a run that goes on from here closes the same row again.
void Job::record_last_row() {
  record(evolve::Diagnostics(diagnostics_)
             .close_row(integrator_.particles() ? integrator_.particles()->kinetic_energy() : 0));
  sync_history();
}

void Job::sync_history() {
  ranks_.together([&] {
    if (!history_failure_.empty()) throw Error("{}", history_failure_);
    if (history_) history_->sync();
  });
}

Job::Decision Job::decide_together() {
  const CheckpointRules& rules = plan_.checkpoints;
  const auto flag = [](bool value) { return value ? 1.0 : 0.0; };
  std::array flags{flag(since_checkpoint_.seconds() >= rules.every_seconds),
                   flag(stop_requested() || is_out_of_time(2 * longest_step_)), flag(!history_failure_.empty())};
  ranks_.max(flags);
  if (flags[2] > 0) sync_history();
  const bool due = flags[0] > 0 || (rules.every_steps && clock_.step % *rules.every_steps == 0);
  return {.checkpoint = due && clock_.step != checkpointed_step_, .stop = flags[1] > 0};
}

// There must be time for another step, an output after it and a checkpoint, should each be slower than before. A job
// takes one step whatever the limit, so that resubmitting always gets somewhere.
bool Job::is_out_of_time(double step_seconds) const {
  const double needed = step_seconds + 4 * checkpoint_seconds_ + spare_seconds;
  return plan_.checkpoints.wall_time && context_.summary.steps_taken > 0 &&
         context_.since_start.seconds() + needed > *plan_.checkpoints.wall_time;
}

void Job::stop_for_memory(double bytes) {
  write_checkpoint();
  record_last_row();
  write_summary("stopped");
  throw Error(
      "The adaptive grids have outgrown the memory: the next ones need {} on a rank, which has {} for them. Go on with "
      "--resume on more machines, or with a lower mesh.adapt.max_level or mesh.adapt.jeans_cells.",
      format_bytes(bytes), format_bytes(larger(integrator_.settings().bytes_for_grids, 0)));
}

void Job::show_progress() {
  const Schedule& schedule = plan_.schedule;
  double fraction = schedule.expands ? std::log(clock_.a() / plan_.context.a()) /
                                           std::log(scale_factor(schedule.end) / plan_.context.a())
                                     : clock_.time / schedule.end;
  if (schedule.max_steps)
    fraction = larger(fraction, static_cast<double>(clock_.step) / static_cast<double>(*schedule.max_steps));
  std::string status = schedule.expands ? fmt::format("step {}, z = {:.3f}", clock_.step, clock_.redshift)
                                        : fmt::format("step {}, t = {:.4g} s", clock_.step, clock_.time);
  if (plan_.physics.adaptivity) {
    if (gas_density() > 0) status += fmt::format(", n_H = {:.2g} cm^-3", gas_density() / schedule.mass_per_nucleus);
    status += fmt::format(", level {}", diagnostics_.max_level());
    // Each decade of a collapse takes about as long as the last.
    const double mean = integrator_.reductions().sums[evolve::Reductions::gas_mass] /
                        (product(plan_.context.geometry.size) * cube(clock_.a()));
    if (schedule.stop_density && *schedule.stop_density > mean)
      fraction = larger(schedule.expands ? 0 : fraction,
                        std::log(gas_density() / mean) / std::log(*schedule.stop_density / mean));
  }
  context_.console.show_progress(smaller(fraction, 1), status);
}

}  // namespace phanes::app

#pragma once

#include <utility>

#include "phanes/app/directory.hpp"
#include "phanes/app/input.hpp"
#include "phanes/evolve/diagnostics.hpp"
#include "phanes/evolve/validity.hpp"
#include "phanes/io/checkpoint.hpp"
#include "phanes/io/console.hpp"
#include "phanes/io/history.hpp"
#include "phanes/io/summary.hpp"

namespace phanes::app {

enum ExitStatus : std::uint8_t { finished = 0, failed = 1, bad_input = 2, stopped = 3 };

// What a checkpoint remembers of the files that its run has written.
struct OutputCounts {
  static OutputCounts from(const evolve::Diagnostics::Numbers& numbers);
  void save(evolve::Diagnostics::Numbers& numbers) const;

  // Counts the outputs of this step as still to be written.
  void forget(Index step) {
    if (std::exchange(last_snapshot_step, -1) == step) --snapshots;
    last_analysis_step = -1;
  }

  Index snapshots = 0;
  Index last_snapshot_step = -1;
  Index last_analysis_step = -1;
  bool ended = false;          // the run was finished, by the rules that it had then
  double gas_density = 0;      // the highest, proper, for time.stop_density
  double density_reached = 0;  // by the last outputs at a density
};

// Whether a run has nothing left to do at this clock.
bool is_at_end(const Schedule& schedule, const Clock& clock, double gas_density);

// The run loop: steps, outputs and checkpoints, until it ends or must stop. Collective among the working ranks.
class Job {
 public:
  struct Context {
    const Input& input;
    Directory& directory;
    io::Console& console;
    const Stopwatch& since_start;
    io::Summary& summary;
  };

  // `saved` is a checkpoint's record, if there is one, and `earlier_history` the text of the history beside it.
  Job(const Context& context, evolve::Integrator& integrator, const io::CheckpointRecord& saved,
      const std::string& earlier_history);

  ExitStatus run();

 private:
  struct Decision {
    bool checkpoint = false;
    bool stop = false;
  };

  void take_step();
  void write_outputs(bool at_end);
  void write_snapshot();
  void write_products(std::optional<double> density);
  void write_checkpoint();
  void ensure_checkpoint();
  void write_summary(const std::string& status);
  void record(const CsvRow& row);
  void record_last_row();
  void sync_history();
  Decision decide_together();
  bool is_out_of_time(double step_seconds) const;
  void stop_for_memory(double bytes);
  double gas_density() const { return integrator_.peak_density(); }
  void show_progress();

  Context context_;
  const Plan& plan_;
  evolve::Integrator& integrator_;
  const Clock& clock_;
  const parallel::Communicator& ranks_;
  Timers& timers_;
  evolve::Diagnostics diagnostics_;
  OutputCounts outputs_;
  evolve::ValidityWarnings warnings_;
  std::optional<io::History> history_;  // on the root
  std::string history_failure_;
  std::string halo_tracks_;
  Index checkpointed_step_;
  bool has_checkpoint_ = false;
  std::optional<io::Path> provisional_checkpoint_;
  Stopwatch since_checkpoint_;
  double longest_step_ = 0;
  double checkpoint_seconds_;
};

}  // namespace phanes::app

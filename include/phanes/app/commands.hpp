#pragma once

#include <string>
#include <vector>

#include "phanes/analysis/products.hpp"
#include "phanes/app/job.hpp"

// What the command line can ask for. Each is collective among all ranks, and throws its Errors on all that work.
namespace phanes::app {

struct Request {
  io::Path file;
  std::vector<std::string> overrides;
  bool resume = false;
  bool overwrite = false;
};

struct Session {
  parallel::Communicator ranks;
  io::Console& console;
  const Stopwatch& since_start;
};

ExitStatus run(const Request& request, const Session& session);
ExitStatus restart(const Request& request, const Session& session);
void run_zone(const Input& input, Directory& directory, const Session& session);

void check(const Request& request, int ranks, int ranks_per_node, const Session& session);

// "64 x 64 x 64 cells with 9 species and 262144 particles"
std::string describe(const Plan& plan);

std::string parameter_listing(bool markdown);
std::string rate_table(chemistry::RateSet set, bool deuterium, const std::vector<double>& temperatures);

void analyze(const analysis::Product& product, const io::Path& snapshot, const analysis::Options& options,
             const io::Path& output, const Session& session);

// Opens all levels of a snapshot on the ranks that can work on it, which must have the memory for a product.
std::unique_ptr<io::Snapshot> open_snapshot(const io::Path& path, const analysis::Product& product,
                                            const parallel::Communicator& ranks);

// Throws an InputError unless a file of that name could be made.
void require_output_file(const io::Path& output);

// The parameters that a snapshot keeps, with some changed.
Input parameters_of(const io::Source& source, const std::vector<std::string>& changes = {});

struct ZoomRequest {
  io::Path snapshot, output;
  Index halo = 0;
  int levels = 3;
  std::optional<int> particle_levels;
  analysis::HaloOptions halos;
};

void zoom(const ZoomRequest& request, const Session& session);

int main(int argument_count, char** arguments);

}  // namespace phanes::app

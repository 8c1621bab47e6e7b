#include "phanes/app/resources.hpp"

#include <omp.h>
#include <sys/resource.h>
#include <unistd.h>

#include <fstream>

#include "phanes/app/products.hpp"
#include "phanes/core/text.hpp"
#include "phanes/hydro/sweep.hpp"
#include "phanes/mesh/nesting.hpp"
#include "phanes/mesh/pencils.hpp"

namespace phanes::app {
namespace {

constexpr double program_bytes = 30 << 20;  // libraries, MPI and tables

// The number after a word in a file such as /proc/meminfo, or the first number if the word is empty.
std::optional<double> number_in(const io::Path& path, const std::string& word = "") {
  std::ifstream file(path);
  for (std::string token; !word.empty() && file >> token && token != word;) {
  }
  double value = 0;
  return file >> value ? std::optional(value) : std::nullopt;
}

// The least limit on this process's control groups and their parents, which is how batch systems set one.
double control_group_limit() {
  double limit = std::numeric_limits<double>::infinity();
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const std::vector<std::string> parts = split(line, ':');
    if (parts.size() < 3 || !(parts[1].empty() || parts[1] == "memory")) continue;
    for (io::Path group = io::Path(parts[2]).relative_path();; group = group.parent_path()) {
      const io::Path file =
          "/sys/fs/cgroup" / (parts[1].empty() ? group / "memory.max" : "memory" / group / "memory.limit_in_bytes");
      limit = smaller(limit, number_in(file).value_or(limit));
      if (group.empty()) break;
    }
  }
  return limit;
}

// What a level keeps on a rank, in words.
double level_words(const Plan& plan, const mesh::Decomposition& decomposition, int threads) {
  const mesh::Contents contents = plan.contents();
  const mesh::Block block(mesh::whole(decomposition.largest_block()), plan.context.geometry.cells,
                          plan.physics.hydro.ghost_depth());
  const int lost_energy_fields = plan.physics.hydro.conserve_energy ? 3 : 0;
  double words = static_cast<double>(block.size) * (contents.field_count() + lost_energy_fields);
  if (contents.gravity) words += static_cast<double>(mesh::Pencils::buffer_size(decomposition));
  if (contents.gas)
    words += threads *
             static_cast<double>(2 * hydro::SweepScratch::size(block, contents.field_count()) + 9 * block.stride[Z]);
  double halo = 0;
  for (const Axis axis : all_axes)
    if (decomposition.parts()[axis] > 1)
      halo = larger(halo, static_cast<double>(block.size * block.ghosts[axis]) /
                              static_cast<double>(block.cells[axis] + 2 * block.ghosts[axis]));
  return words + 4 * halo * contents.field_count();
}

// What ties the levels together: copies of each parent at three moments, means, messages and deposits.
double coupling_words(const Plan& plan, const Decompositions& cuts) {
  const mesh::Contents contents = plan.contents();
  double words = 0;
  for (std::size_t level = 0; level < cuts.size(); ++level) {
    const mesh::Box own = mesh::whole(cuts[level].largest_block());
    if (contents.particles) words += 1.2 * static_cast<double>(mesh::Block(own, cuts[0].cells(), 4).size);
    if (level > 0)
      words += static_cast<double>(mesh::Block(mesh::coarsened(own), cuts[0].cells(), 3).size *
                                   (5 * contents.field_count() + 5));
  }
  return words;
}

}  // namespace

Decompositions decompose(const Plan& plan, int ranks) {
  return mesh::decompose(plan.grids(), ranks, plan.physics.hydro.ghost_depth());
}

std::vector<mesh::Grid> make_grids(const Plan& plan, const Decompositions& cuts, const mesh::Communicator& ranks) {
  return mesh::spread(plan.grids(), cuts, ranks, plan.physics.hydro.ghost_depth());
}

double bytes_per_rank(const Plan& plan, const Decompositions& cuts, int threads) {
  const bool nested = cuts.size() > 1;
  double words = nested ? coupling_words(plan, cuts) : 0;
  double cells = 0;
  for (const mesh::Decomposition& cut : cuts) {
    words += level_words(plan, cut, threads);
    cells = larger(cells, static_cast<double>(product(cut.largest_block())));
  }
  const double share =
      static_cast<double>(product(cuts[0].largest_block())) / static_cast<double>(product(cuts[0].cells()));
  const double dark_matter = static_cast<double>(plan.particle_count) * share;
  words += dark_matter * 10;  // with the two words that sorting needs
  double while_writing = larger(cells, dark_matter + 16 * smaller(dark_matter, 1 << 16));
  for (const std::string& name : plan.products)
    while_writing = larger(
        while_writing, cells * find_product(name).words_per_cell + dark_matter * find_product(name).words_per_particle);
  if (!nested) return program_bytes + 8 * (words + while_writing);
  // Outputs work on a copy of the particles, and at the start all may have to change places.
  const double while_starting = larger(
      21 * dark_matter, (plan.contents().gas ? 8 : 5) * share * static_cast<double>(plan.initial_state.wave_cells));
  return program_bytes + 8 * (words + larger(while_writing + 8 * dark_matter, while_starting));
}

double available_bytes() {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return smaller(1024 * number_in("/proc/meminfo", "MemAvailable:").value_or(installed / 1024), control_group_limit());
}

void require_memory(double bytes, const std::string& subject, const mesh::Communicator& ranks) {
  const int sharing = ranks.node().size();
  ranks.together([&] {
    rlimit own_limit{};
    getrlimit(RLIMIT_AS, &own_limit);
    const double available = smaller(available_bytes(), sharing * static_cast<double>(own_limit.rlim_cur));
    if ((bytes - program_bytes) * sharing > available)
      throw InputError(
          "{}: that needs {} of memory on this machine, which has {} free. Use fewer cells, or more machines.", subject,
          format_bytes(bytes * sharing), format_bytes(available));
  });
}

void choose_threads(const mesh::Communicator& ranks) {
  const int sharing = ranks.node().size();
  omp_set_dynamic(0);
  if (std::getenv("OMP_NUM_THREADS") != nullptr) return;
  // Ranks that are not bound to cores of their own all see the same ones.
  const int cores = static_cast<int>(sysconf(_SC_NPROCESSORS_ONLN));
  omp_set_num_threads(std::clamp(cores / sharing, 1, omp_get_num_procs()));
}

double peak_resident_bytes() {
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  return 1024 * number_in("/proc/self/status", "VmHWM:").value_or(static_cast<double>(usage.ru_maxrss));
}

double cpu_seconds() {
  timespec time{};
  clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &time);
  return static_cast<double>(time.tv_sec) + 1e-9 * static_cast<double>(time.tv_nsec);
}

}  // namespace phanes::app

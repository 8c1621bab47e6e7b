#include "phanes/parallel/machine.hpp"

#include <omp.h>
#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <filesystem>
#include <fstream>
#include <optional>

#include "phanes/core/errors.hpp"
#include "phanes/core/text.hpp"

namespace phanes::parallel {
namespace {

using Path = std::filesystem::path;

// The number after a word in a file such as /proc/meminfo, or the first number if the word is empty.
std::optional<double> number_in(const Path& path, const std::string& word = "") {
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
    for (Path group = Path(parts[2]).relative_path();; group = group.parent_path()) {
      const Path file =
          "/sys/fs/cgroup" / (parts[1].empty() ? group / "memory.max" : "memory" / group / "memory.limit_in_bytes");
      limit = smaller(limit, number_in(file).value_or(limit));
      if (group.empty()) break;
    }
  }
  return limit;
}

}  // namespace

double available_bytes() {
  const double installed = static_cast<double>(sysconf(_SC_PHYS_PAGES)) * static_cast<double>(sysconf(_SC_PAGESIZE));
  return smaller(1024 * number_in("/proc/meminfo", "MemAvailable:").value_or(installed / 1024), control_group_limit());
}

double memory_per_rank(const Communicator& ranks) {
  rlimit own_limit{};
  getrlimit(RLIMIT_AS, &own_limit);
  const double mapped = 1024 * number_in("/proc/self/status", "VmSize:").value_or(0);
  return smaller(available_bytes() / ranks.node().size(), static_cast<double>(own_limit.rlim_cur) - mapped);
}

void require_memory(double bytes, const std::string& subject, const Communicator& ranks) {
  const int sharing = ranks.node().size();
  const double available = sharing * memory_per_rank(ranks);
  ranks.together([&] {
    if ((bytes - program_bytes) * sharing > available)
      throw InputError(
          "{}: that needs {} of memory on this machine, which has {} free. Use fewer cells, or more machines.", subject,
          format_bytes(bytes * sharing), format_bytes(available));
  });
}

void choose_threads(const Communicator& ranks) {
  cpu_set_t allowed{};
  const bool is_known = sched_getaffinity(0, sizeof allowed, &allowed) == 0;
  std::vector<Index> own(CPU_SETSIZE);
  for (std::size_t cpu = 0; cpu < own.size(); ++cpu) own[cpu] = !is_known || CPU_ISSET(cpu, &allowed) ? 1 : 0;
  std::vector<Index> users = own;
  ranks.node().sum(users);
  Index sharing = 1;  // the most ranks that may run on any of this one's CPUs
  for (std::size_t cpu = 0; cpu < own.size(); ++cpu) sharing = std::max(own[cpu] * users[cpu], sharing);
  omp_set_dynamic(0);
  if (std::getenv("OMP_NUM_THREADS") == nullptr)
    omp_set_num_threads(std::max(omp_get_num_procs() / static_cast<int>(sharing), 1));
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

}  // namespace phanes::parallel

#include "phanes/io/summary.hpp"

#include <nlohmann/json.hpp>
#include <omp.h>

#include "phanes/core/instruction_set.hpp"
#include "phanes/core/lanes.hpp"
#include "phanes/parallel/machine.hpp"

namespace phanes::io {

std::string version() { return PHANES_VERSION; }

std::string Summary::to_json(const parallel::Communicator& workers) const {
  const auto total = [&](double seconds) {
    return static_cast<double>(workers.sum(std::llround(seconds * 1e6))) / 1e6;
  };
  nlohmann::ordered_json by_part;
  for (std::size_t part = 0; part < Timers::names.size(); ++part)
    by_part[std::string(Timers::names[part])] = total(timers.seconds()[part]) / workers.size();
  const auto own = static_cast<double>(own_cell_updates);
  const nlohmann::ordered_json json{
      {"status", status},
      {"steps", steps},
      {"steps_in_this_job", steps_taken},
      {"cells", cells},
      {"particles", particles},
      {"cell_updates", cell_updates},
      {"load_imbalance",
       workers.max(own) * workers.size() / larger(static_cast<double>(workers.sum(own_cell_updates)), 1)},
      {"ranks", ranks},
      {"threads", omp_get_max_threads()},
      {"blocks", blocks},
      {"instruction_set", instruction_set},
      {"wall_seconds", wall_seconds},
      {"cpu_seconds", total(parallel::cpu_seconds())},
      {"peak_bytes", workers.sum(std::llround(parallel::peak_resident_bytes()))},
      {"seconds", by_part},
      {"version", version()},
      {"build", {{"compiler", PHANES_COMPILER}, {"type", PHANES_BUILD_TYPE}, {"vector_width", Lanes::count}}}};
  return json.dump(2) + '\n';
}

}  // namespace phanes::io

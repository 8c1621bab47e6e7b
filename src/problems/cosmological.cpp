#include "phanes/amr/tree.hpp"
#include "phanes/core/text.hpp"
#include "phanes/ics/gadget_import.hpp"
#include "phanes/ics/generator_settings.hpp"
#include "phanes/ics/imported.hpp"
#include "phanes/ics/level_generator.hpp"
#include "phanes/ics/universe.hpp"
#include "phanes/problems/problem.hpp"

namespace phanes::problems {
namespace {

void generate(Config& config, const Context& context, InitialState& state) {
  config.idle({&keys::source_directory, &keys::source_levels, &keys::source_file},
              "the initial conditions are generated");
  std::vector<std::string> notes;
  const Generator generator = read_generator(config, context, notes);
  state.load = [=](const Loading& target) {
    target.notes.insert(target.notes.end(), notes.begin(), notes.end());
    generator.generate(context, target);
  };
  const Index count = generator.lattice ? product(*generator.lattice) : Lattice::total(context);
  state.count_particles = [total = state.has_particles ? count : 0](const parallel::Communicator&) { return total; };
  state.linear_power = generator.spectrum;
  state.zooms = !generator.lattice;
  state.has_own_particles = generator.lattice.has_value();
  if (generator.lattice) state.mode_cells = count;
  for (int level = 1; level <= context.particle_levels; ++level)
    state.mode_cells =
        std::max(state.mode_cells, product(mode_grid(context, level, generator.is_local(context, level)).cells));
}

bool has_levels_of_files(Config& config) { return config[keys::source] == "enzo" || config[keys::source] == "grafic"; }

// A zoom's grids go among the parameters, so that a restart needs none of its files.
void find_grids(Config& config, const Context& context, const parallel::Communicator& ranks) {
  if (!has_levels_of_files(config)) return;
  std::vector<Box> boxes;
  if (context.is_fresh) {
    const auto find = config[keys::source] == "grafic" ? io::grafic_levels : io::enzo_levels;
    const Index most = config.optional(keys::source_levels).value_or(amr::deepest_level);
    const io::Path directory = config[keys::source_directory];
    naming_key(config.location(keys::source_directory), [&](const parallel::Communicator& all) {
      boxes = find(directory, context.geometry, most, all);
      return 0;
    })(ranks);
  }
  config.set_default(keys::source_levels, fmt::to_string(boxes.size()));
  if (config[keys::source_levels] == 0) return;
  if (context.is_fresh && config[keys::source_levels] > std::ssize(boxes))
    config.refuse(keys::source_levels, "the files have no level {}", boxes.size() + 1);
  std::vector<std::string> items;
  const std::vector<config::Refinement> given =
      config.optional(keys::refine).value_or(std::vector<config::Refinement>{});
  bool agrees = given.size() >= boxes.size();
  Index3 across = context.geometry.cells;
  for (const Box& box : boxes) {
    for (Index& cells : across) cells *= 2;
    const config::Refinement found = config::refinement_of(box, across);
    for (const Axis axis : all_axes) {
      const auto is_near = [&](double a, double b) {
        return std::abs(a - b) * static_cast<double>(across[axis]) < 0.1;
      };
      agrees = agrees && is_near(given[items.size()].corner[axis], found.corner[axis]) &&
               is_near(given[items.size()].size[axis], found.size[axis]) &&
               given[items.size()].particles.value_or(true);
    }
    items.push_back(config::to_yaml(found));
  }
  if (config.has(keys::refine) && !agrees)
    config.refuse(keys::refine, "the zoom's files set the first grids. Leave this out, or begin it with {}",
                  join(items));
  config.set_default(keys::refine, fmt::format("[{}]", join(items)));
}

void read_grids(Config& config, const Context& context, InitialState& state) {
  config.idle({&keys::source_file}, "that is for gadget");
  state.file_levels = static_cast<int>(std::min(config[keys::source_levels], std::ssize(context.nested)));
  const auto reader = config[keys::source] == "grafic" ? io::open_grafic : io::open_enzo;
  const auto open = [=, levels = state.file_levels,
                     directory = config[keys::source_directory]](const parallel::Communicator& ranks) {
    ImportedLevels files;
    for (int level = 0; level <= levels; ++level)
      files.push_back(
          reader(directory, {context.geometry_of(level), context.cosmology.value(), context.redshift, context.geometry},
                 ranks));
    return files;
  };
  state.load = [=](const Loading& target) { import_files(open(target.level.communicator()), context, target); };
  state.count_particles = naming_key(config.location(keys::source_directory), [=](const parallel::Communicator& ranks) {
    return count_imported_particles(open(ranks), context);
  });
}

void read_particles(Config& config, const Context& context, InitialState& state) {
  config.idle({&keys::source_directory, &keys::source_levels}, "gadget takes initial_conditions.file");
  const auto open = [=, file = config[keys::source_file]](const parallel::Communicator& ranks) {
    return io::GadgetFiles(file, {context.geometry, context.cosmology.value(), context.redshift}, ranks);
  };
  state.load = [=](const Loading& target) { import_gadget(open(target.level.communicator()), context, target); };
  state.count_particles = naming_key(config.location(keys::source_file), [=](const parallel::Communicator& ranks) {
    return count_gadget_particles(open(ranks), context);
  });
  state.mode_cells = product(context.geometry.cells);
  state.has_own_particles = true;
}

void read_from_files(Config& config, const Context& context, InitialState& state) {
  config.idle({&keys::seed, &keys::sigma8, &keys::primordial_amplitude, &keys::warm_mass, &keys::particles,
               &keys::spectral_index, &keys::spectrum, &keys::spectrum_redshift, &keys::order, &keys::fixed_amplitudes,
               &keys::invert_phases, &keys::gas, &keys::streaming_velocity, &keys::shift, &keys::widest_grid},
              "the initial conditions are read from files");
  has_levels_of_files(config) ? read_grids(config, context, state) : read_particles(config, context, state);
}

InitialState cosmological(Config& config, const Context& context) {
  for (const Axis axis : all_axes) {
    if (context.geometry.is_flat(axis))
      config.refuse(keys::cells, "a cosmological box needs more than one cell along each axis");
    if (!context.geometry.is_periodic(axis)) config.refuse(*keys::boundaries[axis], "a cosmological box is periodic");
  }
  InitialState state = expanding_state(config, context);
  config[keys::source] == "generated" ? generate(config, context, state) : read_from_files(config, context, state);
  return state;
}

const Registration registered{{.name = "cosmological",
                               .summary = "A periodic box of the universe, from initial_conditions.",
                               .expands = true,
                               .build = cosmological,
                               .find_grids = find_grids}};

}  // namespace
}  // namespace phanes::problems

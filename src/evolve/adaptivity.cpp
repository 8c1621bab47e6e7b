// The integrator's part in adaptive refinement: when and where the tree changes, and how far its root may step.
#include "phanes/amr/load_balance.hpp"
#include "phanes/amr/placement.hpp"
#include "phanes/amr/regrid.hpp"
#include "phanes/amr/tagging.hpp"
#include "phanes/evolve/integrator.hpp"

namespace phanes::evolve {
namespace {

// A step of the root holds about so many cell updates at most, which take under a minute, or so many for each cell.
constexpr double updates_in_a_step = 4e7;
constexpr double updates_per_cell = 16;

// What the ranks of a grid tell the others of it.
struct GridRecord {
  mesh::Geometry geometry;
  mesh::Decomposition cut{{}, {}};
  Index steps = 0;
  double stable_drift = 0;
};

// Each grid's first rank speaks for it.
std::vector<GridRecord> own_records(const Settings& settings, std::span<const std::unique_ptr<GridStepper>> grids) {
  std::vector<GridRecord> records;
  for (const auto& own : grids)
    if (own->level.grid.is_first_rank())
      records.push_back({own->level.geometry(), own->level.grid.decomposition, own->clock.step,
                         stable_drift(settings, own->reductions, own->clock)});
  return records;
}

// Appends a grid and its descendants in the order of a layout, in which siblings follow their corners.
void append_in_order(const GridRecord& grid, const std::vector<GridRecord>& sorted, std::vector<GridRecord>& ordered) {
  ordered.push_back(grid);
  for (const GridRecord& other : sorted)
    if (other.geometry.level == grid.geometry.level + 1 &&
        contains(whole(grid.geometry.cells), corner(amr::covered(grid.geometry, other.geometry))))
      append_in_order(other, sorted, ordered);
}

// The records of a subtree, on all its ranks.
std::vector<GridRecord> gather_records(const parallel::Communicator& ranks, const std::vector<GridRecord>& own) {
  if (ranks.size() == 1) return own;
  std::vector<GridRecord> sorted = ranks.gather(own);
  std::ranges::sort(sorted, {},
                    [](const GridRecord& record) { return std::pair(record.geometry.level, record.geometry.first); });
  std::vector<GridRecord> ordered;
  append_in_order(sorted.front(), sorted, ordered);
  return ordered;
}

template <class T>
std::vector<T> column(std::span<const GridRecord> records, T GridRecord::*member) {
  std::vector<T> values;
  for (const GridRecord& record : records) values.push_back(record.*member);
  return values;
}

template <class T>
std::vector<T> part(const std::vector<T>& values, Range places) {
  return {values.begin() + places.begin, values.begin() + places.end};
}

// For each grid of a new layout: the steps that it counts as taken, and its cell updates in a step of the root.
struct Forecast {
  std::vector<Index> steps;
  std::vector<double> work;
};

Forecast forecast(const mesh::Geometry& root, std::span<const GridRecord> records, const amr::Layout& layout,
                  double root_drift) {
  const std::vector<amr::Placement> placements = amr::placements_of(layout);
  const amr::Layout old = column(records, &GridRecord::geometry);
  std::vector<Index> steps{records[0].steps};
  std::vector<double> paces{larger(root_drift / records[0].stable_drift, 1)};  // steps in one of the root's
  std::vector<double> work{paces[0] * static_cast<double>(product(layout[0].cells))};
  for (std::size_t i = 1; i < layout.size(); ++i) {
    const Index parent = placements[i - 1].parent;
    const std::optional<Index> before = amr::predecessor(root, old, layout[i]);
    steps.push_back(before ? records[*before].steps : steps[parent]);
    paces.push_back(paces[parent] *
                    (before ? larger(std::ceil(root_drift / (paces[parent] * records[*before].stable_drift)), 1) : 2));
    work.push_back(paces[i] * static_cast<double>(product(layout[i].cells)));
  }
  return {steps, work};
}

// The outermost grids whose children differ, by their places in the old layout and the new.
void find_changes(const amr::Layout& old, const amr::Layout& fresh, std::pair<Index, Index> grid,
                  const std::function<bool(Index, Index)>& is_same, std::vector<std::pair<Index, Index>>& changes) {
  const std::vector<Index> before = amr::children_of(old, grid.first);
  const std::vector<Index> after = amr::children_of(fresh, grid.second);
  if (!std::ranges::equal(before, after, is_same)) return changes.push_back(grid);
  for (std::size_t i = 0; i < before.size(); ++i) find_changes(old, fresh, {before[i], after[i]}, is_same, changes);
}

amr::Thresholds thresholds_for(const Settings& settings, const mesh::Geometry& root, const mesh::Geometry& grid,
                               double a, double mean_gas, double mean_dark) {
  const Adaptivity& rules = settings.adaptivity.value();
  amr::Thresholds thresholds{.least_jeans_density = rules.jeans_overdensity * mean_gas,
                             .eos = settings.hydro.eos,
                             .period = amr::periods(root, grid)};
  double widest = 0;
  for (const Axis axis : all_axes) {
    if (!grid.is_flat(axis)) widest = larger(grid.spacing(axis), widest);
    const auto face = [cells = static_cast<double>(root.cells[axis] * grid.refinement(axis))](double place) {
      return place * cells;
    };
    thresholds.region[axis] = {static_cast<Index>(std::floor(face(rules.corner[axis]))),
                               static_cast<Index>(std::ceil(face(rules.corner[axis] + rules.size[axis])))};
    if (const Index period = thresholds.period[axis]; period > 0 && thresholds.region[axis].size() >= period)
      thresholds.region[axis] = {0, period};
  }
  if (rules.jeans_cells > 0) thresholds.jeans_ratio = square(jeans_length(1, a) / (rules.jeans_cells * widest));
  if (rules.mass_factor) {
    const double factor = *rules.mass_factor * root.cell_volume() / grid.cell_volume();
    thresholds.gas_density = factor * mean_gas;
    thresholds.dark_density = factor * mean_dark;
  }
  return thresholds;
}

}  // namespace

// Other teams may have regridded their own branches since the last time that this grid's ranks met.
void Integrator::learn_layout(Index top) {
  if (!settings_.adaptivity || tree_.has_one_team(top)) return;
  const Range subtree = tree_.subtree(top);
  const std::vector<GridRecord> records =
      gather_records(tree_[top].communicator(), own_records(settings_, std::span(grids_).subspan(top, subtree.size())));
  const amr::Layout layout = column(records, &GridRecord::geometry);
  const std::vector<mesh::Decomposition> cuts = column(records, &GridRecord::cut);
  const std::vector<Index> steps = column(records, &GridRecord::steps);
  for (Index i = 0; i < std::ssize(records); ++i) {
    if (grids_[top + i]->is_held()) continue;
    const Range branch = amr::subtree_of(layout, i);
    bool is_same = tree_.layout(top + i) == part(layout, branch);
    for (Index j = i; j < branch.end && is_same; ++j) is_same = tree_[top + j].grid.decomposition == cuts[j];
    if (!is_same) replace_below(top + i, part(layout, branch), part(cuts, branch), part(steps, branch));
    for (Index j = i; j < branch.end; ++j) {
      grids_[top + j]->clock = grids_[top]->clock;
      grids_[top + j]->clock.step = steps[j];
    }
    i = branch.end - 1;
  }
}

// Each round can add one level. Cells that are only wanted count in the first round of every other step, and when a
// regridding is due anyway.
void Integrator::adapt(Index top, bool is_due) {
  if (!settings_.adaptivity) return;
  timers_.time(Timers::regridding, [&] {
    const Index step = grids_[top]->clock.step;
    for (int round = 0; round < 2 * amr::deepest_level; ++round)
      if (!regrid(top, step > 0 && (round > 0 || (step % 2 != 0 && !is_due)))) break;
  });
}

// Returns whether any box has changed. Only the root's regridding shares out the ranks anew for boxes that have not,
// since only there does rebuilding a grid change no bit.
bool Integrator::regrid(Index top, bool only_if_required) {
  const Range subtree = tree_.subtree(top);
  const mesh::Geometry& root = tree_[0].geometry();
  const int max_level = settings_.adaptivity->max_level;
  if (subtree.size() == 1 && tree_[top].geometry().level >= max_level) return false;
  const parallel::Communicator ranks = tree_[top].communicator();
  std::vector<amr::Tagged> tagged;
  for (Index grid = top; grid < subtree.end; ++grid) {
    const mesh::Geometry& geometry = tree_[grid].geometry();
    if (!grids_[grid]->is_held() || geometry.level < settings_.static_levels || geometry.level >= max_level) continue;
    const amr::Thresholds thresholds = thresholds_for(settings_, root, geometry, grids_[grid]->clock.a(),
                                                      mean_gas_density_, census_.mass / product(root.size));
    amr::tag(tree_[grid], grid - top, thresholds, tagged);
  }
  const amr::Layout old = tree_.layout(top);
  const amr::Placer placer(root, old, ranks.gather(tagged), settings_.static_levels);
  if (only_if_required && placer.old_layout_serves()) return false;
  const amr::Layout layout = placer.layout();
  if (layout == old && (top > 0 || ranks.size() == 1)) return false;

  const std::vector<GridRecord> records =
      gather_records(ranks, own_records(settings_, std::span(grids_).subspan(top, subtree.size())));
  const Forecast expected = forecast(root, records, layout, root_drift_);
  const Index depth = tree_[0].grid.ghost_depth();
  const auto share_out = [&](Index before, Index after) {
    const Index fixed = std::max(settings_.static_levels - old[before].level, 0);
    const Range branch = amr::subtree_of(layout, after);
    return amr::balance(part(layout, branch), part(expected.work, branch),
                        column(std::span(records).subspan(before, 1 + fixed), &GridRecord::cut), depth);
  };
  const std::vector<mesh::Decomposition> all_cuts = top == 0 ? share_out(0, 0) : std::vector<mesh::Decomposition>{};
  if (top == 0 && layout != old && !has_memory_for(layout, all_cuts)) return false;

  std::vector<std::pair<Index, Index>> changes;
  find_changes(
      old, layout, {0, 0},
      [&](Index before, Index after) {
        return old[before] == layout[after] && (top > 0 || records[before].cut == all_cuts[after]);
      },
      changes);
  on_teams(top, std::ssize(changes), [&](Index i) {
    const auto [before, after] =
        changes[changes.size() - 1 - i];  // the last first, so that the others keep their places
    const Range branch = amr::subtree_of(layout, after);
    replace_below(top + before, part(layout, branch), top == 0 ? part(all_cuts, branch) : share_out(before, after),
                  part(expected.steps, branch));
    if (top > 0 && grids_[top + before]->is_held()) restart_subtree(top + before);
  });
  if (top == 0 && !changes.empty()) restart_subtree(0);
  return layout != old;
}

// The lists begin with the top grid's own entry.
void Integrator::replace_below(Index top, const amr::Layout& layout, std::span<const mesh::Decomposition> cuts,
                               std::span<const Index> steps) {
  if (particles_) particles_->remove_below(top);
  grids_.erase(grids_.begin() + top + 1, grids_.begin() + tree_.subtree(top).end);
  amr::regrid(tree_, top, layout, cuts);
  grids_[top]->forget_children(tree_.runs(top));
  make_steppers_below(top, steps.subspan(1));
}

// Within a step, old and new grids exist side by side, and more may appear. There is a backup too.
bool Integrator::has_memory_for(const amr::Layout& layout, std::span<const mesh::Decomposition> cuts) {
  const double words_per_cell = 1.8 * (tree_[0].contents.field_count() + 2);  // with the copies of each parent
  double bytes = 0;
  for (std::size_t i = settings_.static_levels + 1; i < layout.size(); ++i)
    bytes += 2.5 * 8 * words_per_cell *
             static_cast<double>(
                 mesh::Block(cuts[i].box(cuts[0], communicator().rank()), layout[i].cells, tree_[0].grid.ghost_depth())
                     .size);
  const double most = communicator().max(bytes > settings_.bytes_for_grids ? bytes : 0);
  if (most > 0) lacking_bytes_ = most;
  return most == 0;
}

// By default, particles are resolved down to the level where a cell would hold one at 8^5 times the mean density.
int Integrator::particle_level() const {
  const double per_cell =
      census_.original_mass / (census_.lightest * static_cast<double>(product(tree_[0].geometry().cells)));
  const int usual = 5 + static_cast<int>(std::lround(std::log2(std::clamp(per_cell, 1e-30, 1e30)) / 3));
  return std::max(settings_.adaptivity.value().particle_level.value_or(usual), settings_.static_levels);
}

bool Integrator::watches_collapse(std::optional<double> next_density) const {
  if (!settings_.adaptivity || !settings_.gravity || peak_density() == 0) return false;
  const int deepest = std::ranges::max(tree_.layout(), {}, &mesh::Geometry::level).level;
  return next_density || (settings_.adaptivity->jeans_cells > 0 && deepest < settings_.adaptivity->max_level);
}

// It is empty for static grids.
std::vector<GridWork> Integrator::work_below(Index top) const {
  std::vector<GridWork> work;
  if (!settings_.adaptivity) return work;
  const auto grids = std::span(grids_).subspan(top, tree_.subtree(top).size());
  for (const GridRecord& record : gather_records(tree_[top].communicator(), own_records(settings_, grids)))
    work.push_back({record.geometry.level, static_cast<double>(product(record.geometry.cells)), record.stable_drift});
  return work;
}

double Integrator::longest_drift(std::optional<double> next_density) const {
  if (!settings_.adaptivity) return HUGE_VAL;
  double cells = 0;
  double updates_per_drift = 0;
  for (const GridWork& grid : work_below(0)) {
    cells += grid.cells;
    updates_per_drift += grid.cells / grid.stable_drift;
  }
  return smaller(
      larger(updates_in_a_step, updates_per_cell * cells) / updates_per_drift,
      watches_collapse(next_density) ? collapse_.longest_drift(peak_density(), clock().a(), next_density) : HUGE_VAL);
}

// If so, a backup costs little beside the step.
bool Integrator::subcycles_much(double drift) const {
  double cells = 0;
  double updates = 0;
  for (const GridWork& grid : work_below(0)) {
    cells += grid.cells;
    updates += grid.cells * std::ceil(drift / grid.stable_drift);
  }
  return updates > 3 * cells;
}

}  // namespace phanes::evolve

#include "phanes/amr/regrid.hpp"

#include "phanes/amr/coarse_fine.hpp"
#include "phanes/amr/conservation.hpp"
#include "phanes/mesh/ghost_exchange.hpp"

namespace phanes::amr {
namespace {

// The fields of a level, by the indices of the whole box.
std::vector<View<double>> global_views(mesh::Level& level) {
  std::vector<View<double>> views;
  for (mesh::Field* field : level.gas.fields()) {
    views.push_back(mesh::view(level.block(), field->data()));
    views.back().corner = corner(shifted(level.block().box, level.geometry().first));
  }
  return views;
}

void copy_overlap(const mesh::Geometry& root, const mesh::Grid& outer, mesh::Level& old, mesh::Level& level) {
  const Index3 period = periods(root, level.geometry());
  if (!overlaps(old.geometry().global_box(), level.geometry().global_box(), period)) return;
  const auto blocks_of = [&](const mesh::Grid& grid) {
    return [&](int rank) { return shifted(grid.decomposition.box(outer.decomposition, rank), grid.geometry.first); };
  };
  parallel::Transfer(outer.communicator, blocks_of(old.grid), blocks_of(level.grid), period)
      .copy(global_views(old), global_views(level));
}

void fill_from_parent(mesh::Level& parent, mesh::Level& level) {
  const std::vector<mesh::Field*> coarse = parent.gas.fields();
  const std::vector<mesh::Field*> fine = level.gas.fields();
  for (std::size_t i = 0; i < fine.size(); ++i) fine[i]->inflow = coarse[i]->inflow;
  CoarseFineFill(parent, level).interpolate_gas_conservatively();
}

}  // namespace

void regrid(Tree& tree, Index top, const Layout& layout, std::span<const mesh::Decomposition> cuts) {
  const mesh::Grid& outer = tree[top].grid;
  std::vector<mesh::Grid> grids;
  if (outer.is_held()) {
    grids = spread(layout, cuts, outer.communicator, outer.ghost_depth(), outer.decomposition.team().begin);
  } else {
    for (std::size_t i = 0; i < layout.size(); ++i)
      grids.emplace_back(layout[i], cuts[i], std::nullopt, outer.ghost_depth());
  }
  const bool moves_gas = outer.is_held() && tree[top].contents.has_gas();
  for (Index grid = tree.subtree(top).end - 1; grid > top && moves_gas; --grid)
    return_momentum(tree[0].geometry(), layout, tree[tree.parent(grid)], tree[grid]);

  Tree::Levels old = tree.remove_below(top);
  Tree::Levels levels;
  std::vector<bool> is_new;
  for (std::size_t i = 1; i < layout.size(); ++i) {
    const auto same = std::ranges::find_if(old, [&](const auto& level) {
      return level && level->geometry() == layout[i] && level->grid.decomposition == cuts[i];
    });
    is_new.push_back(same == old.end());
    levels.push_back(is_new.back() ? tree.make_level(std::move(grids[i])) : std::move(*same));
  }
  tree.insert_below(top, std::move(levels));

  for (Index grid = top; grid < tree.subtree(top).end && moves_gas; ++grid) {
    mesh::Level& level = tree[grid];
    if (grid > top && is_new[grid - top - 1]) {
      if (tree[tree.parent(grid)].grid.is_held()) fill_from_parent(tree[tree.parent(grid)], level);
      for (const auto& other : old)
        if (other && other->geometry().level == level.geometry().level)
          copy_overlap(tree[0].geometry(), outer, *other, level);
    }
    if (level.grid.is_held() && !tree.children(grid).empty()) mesh::GhostExchange(level.grid).fill(level.gas.fields());
  }
}

}  // namespace phanes::amr

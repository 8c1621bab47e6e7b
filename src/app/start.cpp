#include "phanes/app/start.hpp"

#include "phanes/amr/load_balance.hpp"

namespace phanes::app {

Decompositions decompose(const Plan& plan, int ranks, int ranks_per_node) {
  const amr::Layout layout = plan.grids();
  const Index depth = plan.physics.hydro.ghost_depth();
  return amr::balance(
      layout, amr::decompose(std::span(layout).first(1 + plan.context.nested.size()), ranks, depth, ranks_per_node),
      depth);
}

amr::Tree make_tree(const Plan& plan, const Decompositions& cuts, const parallel::Communicator& ranks) {
  return {amr::spread(plan.grids(), cuts, ranks, plan.physics.hydro.ghost_depth()), plan.contents()};
}

evolve::State initial_state(const Plan& plan, amr::Tree tree, std::vector<std::string>& notes) {
  const ics::Context& context = plan.context;
  evolve::State state{std::move(tree)};
  state.clock = {.time = context.cosmology ? context.cosmology->age(context.a()) : 0, .redshift = context.redshift};
  ics::initialize(plan.initial_state, context, plan.physics.composition,
                  {state.tree[0], state.dark_matter, notes, state.tree.levels(1)});
  if (const auto& patches = plan.physics.patches)
    ics::set_reionization_redshifts(patches->redshifts(state.tree[0], context.cosmology.value()), state.tree);
  return state;
}

evolve::State with_new_patches(const Plan& plan, const Decompositions& cuts, amr::Tree tree,
                               const std::function<evolve::State(amr::Tree)>& read) {
  const ics::Patches& patches = plan.physics.patches.value();
  const mesh::Field redshifts = [&] {
    if (!patches.file.empty()) return patches.redshifts(tree[0], plan.context.cosmology.value());
    Plan first = plan;
    first.stored_grids.clear();
    first.physics.patches.reset();
    const Decompositions static_cuts(cuts.begin(), cuts.begin() + std::ssize(first.grids()));
    std::vector<std::string> notes;
    return patches.redshifts(initial_state(first, make_tree(first, static_cuts, tree[0].communicator()), notes).tree[0],
                             plan.context.cosmology.value());
  }();
  evolve::State state = read(std::move(tree));
  ics::set_reionization_redshifts(redshifts, state.tree);
  return state;
}

}  // namespace phanes::app

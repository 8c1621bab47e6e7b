#include "phanes/app/resources.hpp"

#include "phanes/analysis/products.hpp"
#include "phanes/fft/pencils.hpp"
#include "phanes/hydro/sources.hpp"
#include "phanes/hydro/sweep.hpp"
#include "phanes/parallel/machine.hpp"

namespace phanes::app {
namespace {

constexpr double huge_page_words = 1 << 18;
constexpr double thread_bytes = 1 << 19;  // its stack and its own heap
constexpr double level_bytes = 3 << 20;   // a nested level's messages and transforms, however small it is
constexpr double panel_bytes = 7 << 20;   // for drawing one field, whatever the grid
constexpr double margin = 1.05;           // for small arrays, and freed memory that the allocator keeps

// What a level keeps on a rank, in words.
double level_words(const Plan& plan, const mesh::Decomposition& decomposition, int threads) {
  const mesh::Contents contents = plan.contents();
  const mesh::Block block(whole(decomposition.largest_block()), plan.context.geometry.cells,
                          plan.physics.hydro.ghost_depth());
  const int lost_energy_fields = plan.physics.hydro.conserve_energy ? 3 : 0;
  const int other_fields = (plan.physics.sharpen ? 1 : 0) + (plan.physics.smooth ? 1 : 0) +
                           (plan.physics.background.heating_slope != 0 ? 1 : 0);
  double words = static_cast<double>(block.size) * (contents.field_count() + lost_energy_fields + other_fields);
  if (plan.physics.adaptivity) words += static_cast<double>(block.size) * (contents.field_count() + 1);  // a backup
  if (contents.gravity) words += static_cast<double>(fft::Pencils::buffer_size(decomposition));
  if (contents.has_gas())
    words += threads * static_cast<double>(
                           2 * hydro::SweepScratch::size(block, contents.field_count(), plan.physics.hydro.scheme) +
                           hydro::Sources::scratch_size(block, plan.physics.hydro));
  double halo = 0;
  for (const Axis axis : all_axes)
    if (decomposition.parts()[axis] > 1)
      halo = larger(halo, static_cast<double>(block.size * block.ghosts[axis]) /
                              static_cast<double>(block.cells[axis] + 2 * block.ghosts[axis]));
  return words + 4 * halo * (contents.field_count() + 1);
}

// What ties the levels together: copies of each parent at four moments, means, messages and deposits.
double coupling_words(const Plan& plan, const Decompositions& cuts) {
  const mesh::Contents contents = plan.contents();
  double words = 0;
  for (std::size_t level = 0; level < cuts.size(); ++level) {
    const Box own = whole(cuts[level].largest_block());
    const double share = static_cast<double>(cuts[level].ranks()) / cuts[0].ranks();
    if (contents.particles) words += 1.2 * static_cast<double>(mesh::Block(own, cuts[0].cells(), 4).size) * share;
    if (level > 0)
      words += static_cast<double>(mesh::Block(amr::coarsened(own), cuts[0].cells(), 3).size *
                                   (5 * contents.field_count() + 9)) *
               share;
  }
  return words;
}

}  // namespace

double bytes_per_rank(const Plan& plan, const Decompositions& cuts, int threads) {
  const bool nested = cuts.size() > 1 || plan.physics.adaptivity;
  double words = nested ? coupling_words(plan, cuts) : 0;
  double cells = 0;
  for (const mesh::Decomposition& cut : cuts) {
    words += level_words(plan, cut, threads) * cut.ranks() / cuts[0].ranks();
    cells = larger(cells, static_cast<double>(product(cut.largest_block())));
  }
  const double share =
      static_cast<double>(product(cuts[0].largest_block())) / static_cast<double>(product(cuts[0].cells()));
  const double dark_matter = static_cast<double>(plan.particle_count) * share;
  // Eight words a particle, three during a sort, and four for those that a rank sends or gains later.
  words += dark_matter * ((cuts[0].ranks() > 1 ? 15 : 11) + (plan.physics.adaptivity ? 8 : 0));
  double while_writing = larger(cells, dark_matter + 16 * smaller(dark_matter, 1 << 16));
  // The generator's transforms otherwise fit where the particles will be.
  if (plan.context.cosmology && dark_matter == 0) while_writing = 5 * cells;
  if (!nested) while_writing = larger(while_writing, 5 * share * static_cast<double>(plan.initial_state.mode_cells));
  if (plan.physics.patches) while_writing = larger(while_writing, 3 * cells);
  if (plan.physics.dense_gas) words += 2 * dark_matter;  // the particles that all the gas would make
  for (const std::string& name : plan.products)
    while_writing = larger(while_writing, cells * analysis::find_product(name).words_per_cell +
                                              dark_matter * analysis::find_product(name).words_per_particle);
  // With nested grids, outputs work on a copy of the particles, and at the start all may have to change places.
  const double while_starting = larger(21 * dark_matter, (plan.contents().has_gas() ? 7 : 4) * share *
                                                             static_cast<double>(plan.initial_state.mode_cells));
  words += nested ? larger(while_writing + 8 * dark_matter, while_starting) : while_writing;
  // Each of a level's ten arrays for particles has room to grow, of which the rest of a huge page is resident.
  words += 10 * smaller(dark_matter, static_cast<double>(cuts.size()) * huge_page_words);
  const bool draws = std::ranges::count(plan.products, "image") + std::ranges::count(plan.products, "phase") > 0;
  const double panels = draws ? larger(static_cast<double>(plan.product_options.image.fields.size()), 2) : 0;
  return parallel::program_bytes + threads * thread_bytes +
         static_cast<double>(plan.context.nested.size()) * level_bytes + panels * panel_bytes + 8 * margin * words;
}

}  // namespace phanes::app

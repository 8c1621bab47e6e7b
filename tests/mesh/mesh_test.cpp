#include "phanes/mesh/ghost_exchange.hpp"
#include "support.hpp"

namespace phanes::mesh {
namespace {

using enum Boundary;

TEST(MeshDecomposition, BlocksTileTheGridAndKnowTheirOwners) {
  test::Dice dice(4);
  for (int trial = 0; trial < 200; ++trial) {
    const auto random = [&] { return static_cast<Index>(1 + dice.below(40)); };
    const Index3 cells{random(), random(), random()};
    const int ranks = static_cast<int>(1 + dice.below(70));
    const Decomposition cut = Decomposition::best(cells, ranks, 3);
    ASSERT_LE(cut.ranks(), ranks);
    Index total = 0;
    for (int rank = 0; rank < cut.ranks(); ++rank) {
      const Box box = cut.box(rank);
      total += volume(box);
      EXPECT_EQ(cut.owner(corner(box)), rank);
      EXPECT_EQ(cut.owner({box[X].end - 1, box[Y].end - 1, box[Z].end - 1}), rank);
      for (const Axis axis : all_axes) EXPECT_GE(box[axis].size(), std::min<Index>(3, cells[axis]));
    }
    EXPECT_EQ(total, product(cells));
  }
}

TEST(MeshDecomposition, ANodeHoldsWholeRowsOfBlocks) {
  for (const auto& [ranks, per_node] : {std::pair{100'000, 128}, {12'500, 16}, {9600, 96}, {1000, 56}}) {
    const Decomposition cut = Decomposition::best({4096, 4096, 4096}, ranks, 3, per_node);
    EXPECT_EQ(per_node % cut.parts()[X], 0) << ranks;
    EXPECT_GE(cut.ranks(), 0.97 * ranks);
  }
}

TEST(ParallelMeshGhostExchange, GhostsHoldThePeriodicMirroredOrCopiedCells) {
  const Index3 n{9, 7, 11};
  const Grid grid = test::shared_grid(
      {.cells = n, .boundaries = {{{periodic, periodic}, {reflecting, reflecting}, {outflow, outflow}}}});
  Field field(grid.block);
  test::each_cell(grid.block, [&](Index place, const Index3& cell) { field[place] = test::noise_at(cell); });
  GhostExchange(grid).fill(std::array{&field});
  for (Index place = 0; place < grid.block.size; ++place) {
    const Index3 c = grid.block.cell_at(place);
    if (c[X] < grid.block.box[X].begin - 3 || c[X] >= grid.block.box[X].end + 3) continue;
    const Index y = c[Y] < 0 ? -1 - c[Y] : c[Y] >= n[Y] ? 2 * n[Y] - 1 - c[Y] : c[Y];
    ASSERT_EQ(field[place], test::noise_at({(c[X] + n[X]) % n[X], y, std::clamp<Index>(c[Z], 0, n[Z] - 1)}));
  }
}

TEST(MeshGeometry, AStretchedAxisStartsAtItsSmallestCellAndFillsTheBox) {
  Geometry geometry{.cells = {10, 1, 1}, .size = {1023, 1, 1}};
  geometry.set_smallest_cell(1);
  EXPECT_NEAR(geometry.width(X, 9), 512, 1e-10);
  EXPECT_NEAR(geometry.face(X, 4), 15, 1e-12);
  EXPECT_NEAR(geometry.length_at(X, geometry.coordinate_at(X, 100)), 100, 1e-10);
  EXPECT_NEAR(geometry.length_at(X, 10), 1023, 1e-10);
}

}  // namespace
}  // namespace phanes::mesh

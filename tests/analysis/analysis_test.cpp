#include <set>

#include "phanes/analysis/bins.hpp"
#include "phanes/analysis/halos.hpp"
#include "phanes/analysis/image.hpp"
#include "phanes/analysis/phase.hpp"
#include "phanes/analysis/point_tree.hpp"
#include "phanes/analysis/power.hpp"
#include "phanes/config/table.hpp"
#include "phanes/io/hdf5.hpp"
#include "phanes/particles/migration.hpp"
#include "support.hpp"

namespace phanes::analysis {
namespace {

// A box of 16 cells and 16 Mpc/h a side at z = 0, whose fields are given by formulas of the cell.
class Formulas : public io::Source {
 public:
  const io::Header& header() const override { return header_; }
  const mesh::Grid& grid_at(Index /*number*/) const override { return grid_; }
  std::string name() const override { return "formulas"; }
  bool has_particles() const override { return with_particles; }
  const particles::Particles& dark_matter() const override { return own_particles; }

  std::map<std::string, std::function<double(const Vec3&)>> fields;  // of the centre, in cells
  bool with_particles = false;
  particles::Particles own_particles;

 private:
  std::vector<std::string> gas_fields() const override {
    std::vector<std::string> names;
    for (const auto& [field, formula] : fields) names.push_back(field);
    return names;
  }
  std::string gas_units(const std::string& field) const override { return field == "density" ? "g/cm**3" : "K"; }
  void read(const std::string& field, Index /*number*/, mesh::Field& values) const override {
    test::each_cell(grid_.block, [&](Index n, const Index3& cell) {
      values[n] = fields.at(field)(test::position_of({.cells = {16, 16, 16}, .size = {16, 16, 16}}, cell));
    });
  }

  static constexpr double side = 16 * constants::megaparsec;
  io::Header header_{{.cells = {16, 16, 16}, .size = {side, side, side}}, Cosmology{.omega_baryon = 0.1}};
  mesh::Grid grid_ = test::shared_grid(header_.geometry);
};

// A wave of amplitude A puts V A^2 / 4 into each of two modes.
TEST(ParallelAnalysisPower, AWaveHasItsVarianceInItsOwnShell) {
  const test::Scratch scratch;
  Formulas source;
  source.fields["density"] = [](const Vec3& r) { return 1 + 0.2 * std::cos(2 * test::pi * 3 * r[Y] / 16 + 1); };
  write_power(source, {}, scratch.path / "power.csv");
  std::string text = io::read_file(scratch.path / "power.csv");
  for (std::size_t place = 0; (place = text.find("nan")) != std::string::npos;) text.replace(place, 3, "0");
  const config::Table table = config::Table::parse(text, "power.csv");
  double total = 0;
  for (const config::Table::Row& row : table.rows) {
    const double variance = row.values[1] * row.values.back() / cube(16.0);
    total += variance;
    EXPECT_TRUE(variance < 1e-20 || std::abs(row.values[0] * 16 / (2 * test::pi) - 3) < 0.5);
  }
  EXPECT_NEAR(total, square(0.2) / 2, 1e-12);
}

TEST(ParallelAnalysisPhase, FindsThePowerLawOfTheDiffuseGas) {
  const test::Scratch scratch;
  Formulas source;
  const auto contrast = [](const Vec3& r) { return 1 + 0.8 * std::sin(2 * test::pi * r[X] / 16); };
  source.fields["density"] = [=](const Vec3& r) { return 1e-30 * contrast(r); };
  source.fields["temperature"] = [=](const Vec3& r) { return r[Z] < 1 ? 1e7 : 12000 * std::pow(contrast(r), 0.55); };
  const TemperatureLaw law = write_phase(source, {}, scratch.path / "phase.h5", nullptr);
  EXPECT_NEAR(law.t0, 12000, 1e-6);
  EXPECT_NEAR(law.gamma, 1.55, 1e-10);
}

TEST(ParallelAnalysisImage, AProjectedTemperatureIsWeightedByMass) {
  const test::Scratch scratch;
  Formulas source;
  source.fields["density"] = [](const Vec3& r) { return r[Z] < 8 ? 3 : 1; };
  source.fields["temperature"] = [](const Vec3& r) { return r[Z] < 8 ? r[X] : 100; };
  write_image(source, {.fields = {"temperature"}}, scratch.path / "image.h5", nullptr);
  std::array<double, 16> column{};
  io::hdf5::File::open(scratch.path / "image.h5", scratch.ranks)
      .open("temperature")
      .read({{0, 16}, {5, 6}}, column.data());
  for (int i = 0; i < 16; ++i) EXPECT_NEAR(column[i], 0.75 * (i + 0.5) + 25, 1e-12);
}

// With 64 particles the linking length is 0.8 cells. One chain wraps round the box, and one has a link too long.
TEST(ParallelAnalysisHalos, FriendsLinkAcrossRanksAndThePeriod) {
  Formulas source;
  source.with_particles = true;
  const auto chains = [](Range ids) {
    std::vector<particles::Particle> piece;
    for (Index id = ids.begin; id < ids.end; ++id) {
      const auto along = static_cast<double>(id < 40 ? id : id - 40);
      const Vec3 first{10 + 0.25 * along, 12 + 0.2 * along, 4 + 0.2 * along};
      piece.push_back({id < 40 ? first : Vec3{7, 8, 1 + 0.5 * along + (along >= 15 ? 0.31 : 0)}, {}, 1e45, id});
    }
    return piece;
  };
  particles::load_by_id(source.grid(), 64, chains, source.own_particles);
  const Catalogue catalogue(source, {.linking_length = 0.2, .min_particles = 10});
  ASSERT_EQ(catalogue.size(), 2);
  EXPECT_EQ(catalogue.halo(0).particles, 40);
  EXPECT_EQ(catalogue.halo(1).particles, 15);
  EXPECT_EQ(catalogue.halo(1).least_id, 40);
}

TEST(AnalysisPointTree, FindsWhatASearchOfAllPointsFinds) {
  const mesh::Grid grid = test::own_grid({.cells = {8, 8, 8}, .size = {8, 4, 16}});
  const PeriodicBox box(grid);
  test::Dice dice(3);
  const auto anywhere = [&] { return Vec3{dice.between(0, 8), dice.between(0, 8), dice.between(0, 8)}; };
  std::vector<PointTree::Point> points;
  for (Index tag = 0; tag < 500; ++tag) points.push_back({anywhere(), 1, tag});
  mesh::Array<PointTree::Point> copies(std::ssize(points));
  std::ranges::copy(points, copies.data());
  const PointTree tree(box, std::move(copies));
  for (int trial = 0; trial < 50; ++trial) {
    const Vec3 c = anywhere();
    const double radius = dice.between(0, 4);
    std::set<Index> expected;
    std::set<Index> found;
    for (const auto& [r, weight, tag] : points)
      if (std::hypot(r[X] - c[X], (r[Y] - c[Y]) / 2, (r[Z] - c[Z]) * 2) <= radius) expected.insert(tag);
    tree.for_each_within(c, radius, [&](const PointTree::Point& point) { found.insert(point.tag); });
    ASSERT_EQ(found, expected);
  }
}

TEST(ParallelAnalysisBins, KeepASmallTermBesideLargeOnesThatCancel) {
  const auto world = parallel::Communicator::world();
  Bins bins(2, 1e15);
  for (const double term : {1e15, 0.125, -1e15}) bins.add(1, term);
  const std::vector<double> totals = bins.totals(world);
  EXPECT_EQ(totals[0], 0);
  EXPECT_NEAR(totals[1], 0.125 * world.size(), 1e-8);
}

}  // namespace
}  // namespace phanes::analysis

#include <fmt/ranges.h>

#include "chemistry/gas_sample.hpp"
#include "phanes/chemistry/background.hpp"
#include "phanes/chemistry/network_descriptor.hpp"
#include "phanes/core/errors.hpp"

namespace phanes::chemistry {
namespace {

constexpr double gigayear = 1e9 * constants::year;
constexpr std::array methods{Method::bdf, Method::rosenbrock, Method::cvode};

void add_random_cell(GasSample& sample, test::Dice& dice) {
  const auto share = [&] {
    return std::array{0.0, 1.0, dice.between(0, 1), dice.decades(-12, 0), dice.decades(-6, 0)}[dice.below(5)];
  };
  Abundances y{};
  y[HII] = share();
  y[H2I] = sample.settings.molecules ? share() * (1 - y[HII]) / 2 : 0;
  const double helium = helium_per_hydrogen(sample.settings.hydrogen_fraction);
  y[HeIII] = y[HII] == 0 ? 0 : share() * helium;
  y[HeII] = y[HII] == 0 ? 0 : share() * (helium - y[HeIII]);
  const std::array edges{1.0, 1e9, 0.3, 3e9, 500.0, 1e6, 100.0, 1e4};  // of the tables, and of the fits inside them
  sample.add(dice.decades(-8, 10), dice.below(6) == 0 ? edges[dice.below(edges.size())] : dice.decades(0, 9), y);
}

Radiation random_radiation(test::Dice& dice) {
  Background background{.hm2012 = dice.below(3) == 0, .cmb_temperature_today = 2.7255};
  if (dice.below(3) == 0) background.steady = power_law_radiation(dice.decades(-4, 4), dice.between(0, 3));
  if (dice.below(3) == 0) background.lyman_werner = {{0, dice.decades(-3, 4)}};
  return background.at(dice.below(4) == 0 ? std::nullopt : std::optional(dice.decades(0, 2.7) - 1));
}

void expect_valid(GasSample& sample, const ExtendedSolver& solver, const Radiation& radiation) {
  for (Index i = 0; i < std::ssize(sample.density); ++i) {
    const auto [temperature, y] = sample.describe(solver, i, radiation);
    ASSERT_TRUE(temperature > 0 && std::isfinite(temperature)) << i;
    for (const double abundance : y) ASSERT_GE(abundance, 0) << i;
    ASSERT_NEAR(y[HI] + y[HII] + y[HM] + 2 * (y[H2I] + y[H2II]), 1, 1e-12) << i;
    ASSERT_NEAR(y[HeI] + y[HeII] + y[HeIII], helium_per_hydrogen(sample.settings.hydrogen_fraction), 1e-13) << i;
    ASSERT_NEAR(y[HII] + y[HeII] + 2 * y[HeIII] + y[H2II] - y[HM], y[electron], 1e-12) << i;
  }
}

void expect_finished(GasSample& sample, const ExtendedSolver& solver, double dt, const Radiation& radiation,
                     const Processes& processes) {
  for (const Index i : sample.advance(solver, dt, radiation, processes).failed) {
    const auto [temperature, y] = sample.describe(solver, i, radiation);
    ADD_FAILURE() << fmt::format("{:g} g/cm^3, {:g} K, {:.1e}, for {:g} s; k20 {:g}, CMB {:g}, reactions {}, heat {}",
                                 sample.density[i], temperature, fmt::join(y, " "), dt, radiation.rate(20),
                                 radiation.cmb_temperature, processes.reactions, processes.heat);
  }
}

// PHANES_TRIALS asks for a longer search.
TEST(ChemistrySolver, AnyGasInAnyRadiationFinishesValid) {
  const char* asked = std::getenv("PHANES_TRIALS");
  for (int trial = 0; trial < (asked != nullptr ? std::stoi(asked) : 120); ++trial) {
    test::Dice dice(trial);
    Settings settings = using_method(methods[trial % 3]);
    settings.rates = dice.below(2) == 0 ? RateSet::modern : RateSet::abel97;
    settings.molecules = dice.below(4) != 0;
    settings.shield_h2 = settings.shield_hi = dice.below(3) == 0;
    settings.hydrogen_fraction = dice.below(10) == 0 ? 1 : 0.76;
    const ExtendedSolver solver(ExtendedSettings{settings});
    for (int call = 0; call < 3; ++call) {
      SCOPED_TRACE(testing::Message() << "trial " << trial << ", call " << call);
      GasSample sample(settings);
      for (int i = 0; i < (settings.method == Method::cvode ? 8 : 24); ++i) add_random_cell(sample, dice);
      const Radiation radiation = random_radiation(dice);
      const double dt = call == 0 ? gigayear : gigayear * dice.decades(-9, 0);
      const bool split = dice.below(4) == 0;
      if (split) expect_finished(sample, solver, dt, radiation, {.reactions = false});
      expect_finished(sample, solver, dt, radiation, {.heat = !split});
      expect_valid(sample, solver, radiation);
    }
  }
}

// The few electrons multiply in under a second. With no radiation, the gas can only lose heat.
TEST(ChemistrySolver, HotGasWithHardlyAnyElectronsGainsNoHeat) {
  Settings settings = using_method(Method::cvode);
  settings.rates = RateSet::abel97;  // these have no other source of electrons
  test::Dice dice(3);
  GasSample sample(settings);
  for (int i = 0; i < 24; ++i) {
    Abundances y{};
    y[HII] = i % 2 == 0 ? 0 : dice.decades(-30, -14);
    y[H2I] = dice.decades(-12, -6);
    const double nuclei = dice.decades(6, 10);
    sample.add(nuclei, dice.decades(5, 7), y);
  }
  const std::vector<double> before = sample.energy;
  expect_finished(sample, ExtendedSolver(ExtendedSettings{settings}), 0.1 * gigayear, {}, {});
  for (std::size_t i = 0; i < before.size(); ++i) EXPECT_LT(sample.energy[i], before[i] * (1 + 1e-6)) << i;
}

TEST(ChemistrySolver, ACellDoesNotDependOnItsCompany) {
  for (const Method method : methods) {
    const Solver solver(using_method(method));
    test::Dice dice(7);
    GasSample together(solver.settings());
    for (int i = 0; i < (method == Method::cvode ? 20 : 300); ++i) add_random_cell(together, dice);
    GasSample apart = together;
    const Radiation radiation = power_law_radiation(0.1, 1);
    together.advance(solver, 1e10, radiation);
    for (Index i = 0; i < std::ssize(apart.density); ++i)
      solver.advance(apart.cells(), std::array{Range{i, i + 1}}, 1e10, radiation);
    EXPECT_EQ(together.energy, apart.energy);
    EXPECT_EQ(together.fractions, apart.fractions);
  }
}

// These stay in their vectors for some subcycles, and then part company.
TEST(ChemistrySolver, SimilarCellsEndAsEachWouldAlone) {
  for (const Method method : {Method::bdf, Method::rosenbrock}) {
    for (const bool molecules : {false, true}) {
      Settings settings = using_method(method);
      settings.molecules = molecules;
      const Solver solver(settings);
      test::Dice dice(9);
      GasSample together(settings);
      for (int i = 0; i < 203; ++i) together.add(1e-3 * dice.between(1, 1 + 0.01 * i), 20, {0, 2e-4});
      GasSample apart = together;
      const Radiation radiation = power_law_radiation(0.1, 1);
      const Index subcycles = together.advance(solver, 1e13, radiation).subcycles;
      Index subcycles_apart = 0;
      for (Index i = 0; i < 203; ++i)
        subcycles_apart += solver.advance(apart.cells(), std::array{Range{i, i + 1}}, 1e13, radiation).subcycles;
      EXPECT_EQ(together.energy, apart.energy);
      EXPECT_EQ(together.fractions, apart.fractions);
      EXPECT_EQ(subcycles, subcycles_apart);
    }
  }
}

TEST(ChemistrySolver, AWarmNeighbourChangesNoBitOfAColdCell) {
  for (const Settings& settings : {Settings{.shield_h2 = true}, Settings{.rates = RateSet::abel97, .shield_h2 = true},
                                   Settings{.molecules = false}}) {
    const Solver solver(settings);
    test::Dice dice(8);
    GasSample together(solver.settings());
    for (int i = 0; i < 2000; ++i)
      together.add(dice.decades(-4, 8), i % 2 == 0 ? 2000 : dice.between(1, 520),
                   {0, dice.decades(-8, -3), 0, 0, 0, dice.decades(-8, -2)});
    GasSample apart = together;
    const Radiation radiation = Background{.lyman_werner = {{0, 1}}, .cmb_temperature_today = 2.7}.at(150);
    together.advance(solver, 1e9, radiation);
    for (Index i = 0; i < 2000; ++i) solver.advance(apart.cells(), std::array{Range{i, i + 1}}, 1e9, radiation);
    EXPECT_EQ(together.energy, apart.energy);
    EXPECT_EQ(together.fractions, apart.fractions);
  }
}

TEST(ChemistrySolver, ARemainderIsWhatTheOtherFormsLeave) {
  for (const Method method : methods) {
    const Solver solver(using_method(method));
    const double helium = helium_per_hydrogen(solver.settings().hydrogen_fraction);
    for (const Species remainder : {HI, HII, HeI, HeII, HeIII}) {
      Abundances y{0, 0.1, 0, 0.05 * helium, 0.02 * helium, 1e-3};
      if (remainder != HI && remainder != HeI) y[remainder] = remainder == HII ? 0.9 : 0.9 * helium;
      GasSample whole(solver.settings());
      for (int i = 0; i < 19; ++i) whole.add(1e-2, 5000 + 100 * i, y);
      GasSample lacking = whole;
      std::ranges::fill(lacking.fractions[remainder], std::nan(""));
      Cells cells = lacking.cells();
      cells.remainder = remainder;
      const double first_temperature = 5000;
      solver.set_temperature(cells, 1, &first_temperature);
      EXPECT_NEAR(lacking.energy[0] / whole.energy[0], 1, 1e-14);
      EXPECT_LT(solver.advance(cells, 19, 1e12, {}).constraint_error, 1e-14);
      whole.advance(solver, 1e12);
      for (int s = 0; s < slow_species; ++s)
        for (int i = 0; i < 19; ++i) ASSERT_NEAR(lacking.fractions[s][i] / whole.fractions[s][i], 1, 1e-7) << s;
      cells.remainder = H2I;
      EXPECT_THROW(solver.advance(cells, 19, 1e12, {}), InputError);
    }
  }
}

// With k2 = 3.92e-13 (T / 11605)^-0.6353, the ionized fraction falls as 1 / (1 + k2 n x t).
TEST(ChemistrySolver, PureHydrogenRecombinesAsItShould) {
  for (const auto& [method, bound] :
       {std::pair{Method::bdf, 0.05}, {Method::rosenbrock, 0.005}, {Method::cvode, 1e-4}}) {
    Settings settings = using_method(method);
    settings.molecules = false;
    const Solver solver(settings);
    GasSample sample(settings);
    sample.add(10, 1000, {0, 1e-5});
    sample.advance(solver, 1e17, {}, {.heat = false});
    const double expected = 1e-5 / (1 + 3.92e-13 * std::pow(1000 / 11605.0, -0.6353) * 10 * 1e-5 * 1e17);
    EXPECT_NEAR(sample.describe(solver, 0).y[HII] / expected, 1, bound);
  }
}

// Thin, warm gas, where H- and H2+ are slow, and cold gas that takes one step of Heun's method however fast they are.
TEST(ChemistrySolver, RosenbrockFollowsCvodeInOneCallOrInMany) {
  const ExtendedSolver solver(ExtendedSettings{using_method(Method::rosenbrock)});
  const Solver exact({.method = Method::cvode, .tolerance = 1e-6});
  test::Dice dice(10);
  GasSample start(solver.settings());
  for (int i = 0; i < 40; ++i) {
    start.add(dice.decades(-4, -2), dice.decades(3.5, 4.2), {0, dice.decades(-2, 0), 0, 0, 0, 1e-6});
    start.add(dice.decades(-5, 2), dice.decades(1, 3), {0, 1e-4, 0, 0, 0, 1e-6, 1e-9, 1e-7});
  }
  const double duration = 3e13;
  GasSample reference = start;
  reference.advance(exact, duration);
  for (const int calls : {1, 7, 300}) {
    GasSample sample = start;
    for (int call = 0; call < calls; ++call) sample.advance(solver, duration / calls);
    for (Index i = 0; i < std::ssize(start.density); ++i) {
      SCOPED_TRACE(testing::Message() << calls << " calls, cell " << i);
      const GasSample::Cell found = sample.describe(solver, i), expected = reference.describe(exact, i);
      ASSERT_NEAR(found.temperature / expected.temperature, 1, 0.003);
      for (const Species s : {electron, H2I, HM, H2II})
        ASSERT_NEAR(found.y[s], expected.y[s], (is_intermediate(s) ? 0.03 : 0.01) * expected.y[s] + 1e-12)
            << facts[s].name;
    }
  }
}

TEST(ChemistrySolver, TheFirstInterfaceLeavesRosenbrocksSpareArraysAlone) {
  const Settings settings = using_method(Method::rosenbrock);
  GasSample carrying(settings);
  carrying.add(100, 1500, {0, 2e-4});
  GasSample lacking = carrying;
  lacking.fractions[HM][0] = lacking.fractions[H2II][0] = -1;
  carrying.advance(ExtendedSolver(ExtendedSettings{settings}), 1e14);
  EXPECT_TRUE(lacking.advance(Solver(settings), 1e14).failed.empty());
  EXPECT_NEAR(lacking.fractions[H2I][0] / carrying.fractions[H2I][0], 1, 0.01);
  EXPECT_EQ(lacking.fractions[H2II][0], -1);
  EXPECT_GT(carrying.fractions[H2II][0], 0);
}

TEST(ChemistrySolver, ACellThatRunsOutOfSubcyclesGoesToCvode) {
  for (const Method method : {Method::bdf, Method::rosenbrock}) {
    Settings settings = using_method(method);
    settings.patience = 5;
    GasSample sample(settings);
    sample.add(1e-3, 10, {0, 1e-4});
    sample.add(100, 1e5, {0, 1e-4});
    GasSample reference = sample;
    const Report report = sample.advance(Solver(settings), 1e13);
    EXPECT_EQ(report.rescued, 1);
    EXPECT_TRUE(report.failed.empty());
    reference.advance(Solver(using_method(Method::cvode)), 1e13);
    EXPECT_NEAR(sample.energy[1] / reference.energy[1], 1, 1e-3);
  }
}

TEST(ChemistrySolver, AnImpossibleCellIsReportedAndLeftAlone) {
  for (const Method method : methods) {
    GasSample sample(using_method(method));
    for (int i = 0; i < 4; ++i) sample.add(1, 1000, {0, 1e-4});
    sample.energy[0] = -1;
    sample.fractions[HII][3] = sample.fractions[H2I][3] = 0.7;  // more than HI can make up for
    sample.energy[2] = std::nan("");
    Report report = sample.advance(Solver(sample.settings), 1e13);
    std::ranges::sort(report.failed);
    EXPECT_EQ(report.failed, (std::vector<Index>{0, 2, 3}));
    EXPECT_EQ(sample.energy[0], -1);
  }
}

TEST(ChemistryConstraints, TheCommonestSpeciesTakesUpTheError) {
  GasSample sample(Settings{});
  sample.add(1, 1e4, {0, 0.9});
  sample.fractions[HI][0] *= 1.1;
  const Solver solver(sample.settings);
  EXPECT_NEAR(sample.advance(solver, 0).constraint_error, 0.01, 1e-14);
  EXPECT_NEAR(sample.fractions[HI][0], 0.11 * 0.76, 1e-14);
  EXPECT_NEAR(sample.fractions[HII][0], 0.89 * 0.76, 1e-14);
}

}  // namespace
}  // namespace phanes::chemistry

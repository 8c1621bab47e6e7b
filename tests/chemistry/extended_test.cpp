#include "phanes/chemistry/extended.hpp"

#include <fmt/ranges.h>

#include "phanes/chemistry.h"
#include "phanes/core/constants.hpp"
#include "support.hpp"

namespace phanes::chemistry {
namespace {

struct DenseSample {
  std::vector<double> density, energy, temperature;
  std::array<std::vector<double>, extended_species_count> fractions;

  // The shares are of each element's nuclei.
  void add(double nuclei, double kelvin, double ionized, double molecular, double in_hd) {
    const double hd = 0.76 * 2.5e-5 * in_hd;
    const double rest = 0.76 * 2.5e-5 - hd;
    std::array<double, extended_species_count> by_mass{};
    by_mass[HII] = 0.76 * ionized;
    by_mass[H2I] = (0.76 - by_mass[HII]) * molecular;
    by_mass[HI] = (0.76 - by_mass[HII]) * (1 - molecular);
    by_mass[HeI] = 0.24;
    by_mass[DI] = 2 * rest * (1 - ionized);
    by_mass[DII] = 2 * rest * ionized;
    by_mass[HDI] = 3 * hd;
    for (int s = 0; s < extended_species_count; ++s) fractions[s].push_back(by_mass[s]);
    density.push_back(nuclei * constants::hydrogen_mass / 0.76);
    temperature.push_back(kelvin);
    energy.push_back(1);
  }

  void add_random(test::Dice& dice) {
    const auto share = [&] { return std::array{0.0, 1.0, dice.between(0, 1), dice.decades(-12, 0)}[dice.below(4)]; };
    const std::array shares{share(), share(), share()};
    const double nuclei = dice.decades(-4, 16);
    add(nuclei, dice.decades(0.5, 5), shares[0], shares[1], shares[2]);
  }

  Index size() const { return std::ssize(density); }

  ExtendedCells cells() {
    ExtendedCells result{.density = density.data(), .energy = energy.data()};
    for (int s = 0; s < extended_species_count; ++s) result.fractions[s] = fractions[s].data();
    return result;
  }

  PhanesExtendedCells c_cells() {
    PhanesExtendedCells result{{density.size(), density.data(), energy.data(), {}}, {}};
    for (int s = 0; s < heavy_species; ++s) result.cells.fractions[s] = fractions[s].data();
    for (const int s : {PHANES_DI, PHANES_DII, PHANES_HDI}) result.deuterium[s] = fractions[DI + s].data();
    return result;
  }
};

ExtendedSettings with_deuterium(Method method, RateSet rates = RateSet::dense) {
  return {{.method = method, .tolerance = default_tolerance(method), .rates = rates}, true};
}

// D and HD trade in far under a second here. Once the gas has settled, the solver's steps must grow all the same.
TEST(ChemistryExtended, CvodeTakesLongStepsInSettledDenseGas) {
  const ExtendedSolver solver(with_deuterium(Method::cvode));
  DenseSample gas;
  gas.add(2e15, 2000, 1, 0, 0);
  solver.set_temperature(gas.cells(), gas.size(), gas.temperature.data());
  const Report report = solver.advance(gas.cells(), gas.size(), 1e13, black_body_radiation(100, 2e4));
  EXPECT_TRUE(report.failed.empty());
  EXPECT_LT(report.subcycles, 12000);
}

// PHANES_TRIALS asks for a longer search.
TEST(ChemistryExtended, AnyDenseGasFinishesWithItsNuclei) {
  const char* asked = std::getenv("PHANES_TRIALS");
  for (int trial = 0; trial < (asked != nullptr ? std::stoi(asked) : 30); ++trial) {
    test::Dice dice(trial);
    const ExtendedSolver solver(with_deuterium(std::array{Method::bdf, Method::rosenbrock, Method::cvode}[trial % 3]));
    DenseSample gas;
    for (int i = 0; i < (trial % 3 == 2 ? 6 : 40); ++i) gas.add_random(dice);
    solver.set_temperature(gas.cells(), gas.size(), gas.temperature.data());
    Radiation radiation = trial % 2 == 0 ? black_body_radiation(dice.decades(-3, 4), 2e4) : Radiation{};
    radiation.add_cmb(dice.between(3, 100));
    const double dt = dice.decades(3, 13);
    for (const Index i : solver.advance(gas.cells(), gas.size(), dt, radiation).failed)
      ADD_FAILURE() << fmt::format("trial {}: {:g} g/cm^3, {:g} K, HII {:g}, H2 {:g}, for {:g} s", trial,
                                   gas.density[i], gas.temperature[i], gas.fractions[HII][i], gas.fractions[H2I][i],
                                   dt);
    for (Index i = 0; i < gas.size(); ++i) {
      const auto x = [&](Species s) { return gas.fractions[s][i]; };
      for (const auto& fraction : gas.fractions) ASSERT_GE(fraction[i], 0) << trial;
      ASSERT_NEAR(x(HI) + x(HII) + x(H2I) + x(HM) + x(H2II), 0.76, 1e-12) << trial;
      ASSERT_NEAR((x(DI) / 2 + x(DII) / 2 + x(HDI) / 3) / (0.76 * 2.5e-5), 1, 1e-12) << trial;
    }
  }
}

TEST(ChemistryExtended, ACellDoesNotDependOnItsCompany) {
  for (const Method method : {Method::bdf, Method::rosenbrock}) {
    for (const RateSet rates : {RateSet::modern, RateSet::dense}) {
      const ExtendedSolver solver(with_deuterium(method, rates));
      test::Dice dice(3);
      DenseSample together;
      for (int i = 0; i < 150; ++i) together.add_random(dice);
      solver.set_temperature(together.cells(), together.size(), together.temperature.data());
      DenseSample apart = together;
      solver.advance(together.cells(), together.size(), 1e6, {});
      for (Index i = 0; i < apart.size(); ++i) solver.advance(apart.cells(), std::array{Range{i, i + 1}}, 1e6, {});
      EXPECT_EQ(together.energy, apart.energy);
      EXPECT_EQ(together.fractions, apart.fractions);
    }
  }
}

// The factors are powers of two, so that their products with the rates are exact.
TEST(ChemistryExtended, ACellsOwnRadiationActsAsAUniformOneDoes) {
  const Photoionization values = puchwein_2019(3);
  for (const Method method : {Method::bdf, Method::rosenbrock, Method::cvode}) {
    const ExtendedSolver solver({{.method = method, .tolerance = default_tolerance(method)}});
    test::Dice dice(5);
    DenseSample together;
    std::array<std::vector<double>, 6> factors;
    for (int i = 0; i < 21; ++i) {
      const double nuclei = dice.decades(-6, -1);
      together.add(nuclei, dice.decades(1, 5), i % 2 == 0 ? 1e-4 : 0.999, 1e-6, 0);
      for (auto& factor : factors) factor.push_back(std::ldexp(1, static_cast<int>(dice.below(7)) - 3));
    }
    factors[4].back() = -1;
    solver.set_temperature(together.cells(), together.size(), together.temperature.data());
    DenseSample apart = together;
    ExtendedCells cells = together.cells();
    std::ranges::transform(factors, cells.radiation_factors.begin(), [](const auto& factor) { return factor.data(); });
    Radiation common;
    common.add_ionizing(values);
    EXPECT_EQ(solver.advance(cells, together.size(), 1e14, common).failed, std::vector<Index>{20});
    for (Index i = 0; i < 20; ++i) {
      Photoionization own = values;
      for (std::size_t k = 0; k < own.size(); ++k) own[k] *= factors[k][i];
      Radiation radiation;
      radiation.add_ionizing(own);
      solver.advance(apart.cells(), std::array{Range{i, i + 1}}, 1e14, radiation);
    }
    EXPECT_EQ(together.energy, apart.energy);
    EXPECT_EQ(together.fractions, apart.fractions);
  }
}

// A row of the table of Puchwein et al. (2019), whose heating is in eV/s.
TEST(ChemistryExtended, TheLateBackgroundHasThePublishedValues) {
  const Photoionization row{1.02e-12, 4.61e-13, 4.26e-16, 3.69e-12, 2.75e-12, 1.58e-14};
  for (std::size_t i = 0; i < row.size(); ++i)
    EXPECT_NEAR(puchwein_2019(3.02)[i] / row[i] / (i < 3 ? 1 : 1.602177e-12), 1, 0.03);
  EXPECT_EQ(puchwein_2019(15.2), Photoionization{});
}

// A rigid rotor has 7/5, and a fully excited oscillator makes that 9/7.
TEST(ChemistryExtended, MolecularHydrogenHasADiatomicGamma) {
  ExtendedSettings settings{{.rates = RateSet::dense, .hydrogen_fraction = 1}};
  const ExtendedSolver solver(settings);
  DenseSample gas;
  for (const double kelvin : {300.0, 1e6}) gas.add(1e10, kelvin, 0, 1, 0);
  gas.fractions[H2I] = {1, 1};
  gas.fractions[HeI] = {0, 0};
  solver.set_temperature(gas.cells(), 2, gas.temperature.data());
  std::array<double, 2> gamma{};
  std::array<double, 2> pressure{};
  solver.describe(gas.cells(), {0, 2}, {}, {.pressure = pressure.data(), .gamma = gamma.data()});
  EXPECT_NEAR(gamma[0], 7.0 / 5, 1e-4);
  EXPECT_NEAR(gamma[1], 9.0 / 7, 1e-4);
  EXPECT_NEAR(pressure[0] / (gas.density[0] * gas.energy[0]), 2.0 / 5, 1e-4);
}

// Shang, Bryan & Haiman (2010) give 1e-10 alpha J21 for H-, with J21 at 13.6 eV and alpha = 2000 and 0.1, to one
// figure.
TEST(ChemistryExtended, ABlackBodyDetachesAsPublished) {
  const auto at_lyman_limit = [](double kelvin) {
    const double kt = kelvin / 11604.5;
    return cube(12.87 / 13.6) * std::expm1(13.6 / kt) / std::expm1(12.87 / kt);
  };
  EXPECT_NEAR(black_body_radiation(at_lyman_limit(1e4), 1e4).rate(23) / 2e-7, 1, 0.25);
  EXPECT_NEAR(black_body_radiation(at_lyman_limit(1e5), 1e5).rate(23) / 1e-11, 1, 0.5);
  EXPECT_TRUE(std::isnan(black_body_radiation(1, -1e4).rate(20)));
}

TEST(ChemistryExtended, CGivesWhatCxxDoes) {
  PhanesSettings settings = phanes_default_settings(PHANES_BDF);
  settings.rates = PHANES_DENSE;
  settings.species = 12;
  const PhanesExtendedSettings more = phanes_default_extended_settings();
  const std::unique_ptr<PhanesSolver, decltype(&phanes_destroy_solver)> c_solver(
      phanes_create_extended_solver(&settings, &more, nullptr, 0), phanes_destroy_solver);
  DenseSample by_c;
  for (int i = 0; i < 16; ++i) by_c.add(std::pow(10, i), 200 + 100 * i, 1e-8, 1e-3, 1e-3);
  DenseSample by_cxx = by_c;

  const PhanesExtendedCells cells = by_c.c_cells();
  PhanesRadiation radiation{};
  phanes_add_black_body(&radiation, 0.1, 1e4);
  ASSERT_EQ(phanes_set_temperature(c_solver.get(), &cells.cells, by_c.temperature.data()), 0);
  EXPECT_EQ(phanes_advance(c_solver.get(), &cells.cells, 1e8, &radiation), -1);  // deuterium's arrays are missing
  ASSERT_EQ(phanes_advance_extended(c_solver.get(), &cells, 1e8, &radiation), 0);
  const PhanesDescription description{.temperature = by_c.temperature.data()};
  ASSERT_EQ(phanes_describe_extended(c_solver.get(), &cells, &radiation, &description), 0);

  const ExtendedSolver solver(with_deuterium(Method::bdf));
  solver.set_temperature(by_cxx.cells(), 16, by_cxx.temperature.data());
  solver.advance(by_cxx.cells(), 16, 1e8, black_body_radiation(0.1, 1e4));
  solver.describe(by_cxx.cells(), {0, 16}, black_body_radiation(0.1, 1e4), {.temperature = by_cxx.temperature.data()});
  EXPECT_EQ(by_c.temperature, by_cxx.temperature);
  EXPECT_EQ(by_c.fractions, by_cxx.fractions);
  EXPECT_GT(by_c.fractions[H2I].back(), 0.01);
}

}  // namespace
}  // namespace phanes::chemistry

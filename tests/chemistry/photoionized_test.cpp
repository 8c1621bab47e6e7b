#include "chemistry/gas_sample.hpp"
#include "phanes/chemistry/background.hpp"

namespace phanes::chemistry {
namespace {

Settings six_species_by(Method method, double tolerance) {
  return {.method = method, .tolerance = tolerance, .molecules = false};
}

// With no recombination the ionization is a chain of decays, as Bateman (1910) solved it, and each gives its heat.
TEST(ChemistryPhotoionized, VeryThinGasFollowsTheChainOfDecaysInFewSubcycles) {
  const Settings settings = six_species_by(Method::bdf, 0.1);
  const Solver solver(settings);
  const double helium = helium_per_hydrogen(settings.hydrogen_fraction);
  constexpr double rate = 1e-12, of_he = 0.7e-12, of_he_plus = 0.2e-12, heat = 1e4 * constants::boltzmann;
  Radiation radiation;
  radiation.add_ionizing({rate, of_he, of_he_plus, rate * heat, of_he * 2 * heat, of_he_plus * 3 * heat});
  for (const double dt : {1e9, 1e11, 1e12, 1e13}) {
    GasSample sample(settings);
    sample.add(1e-12, 100, {});
    EXPECT_LE(sample.advance(solver, dt, radiation).subcycles, 8);
    const auto [temperature, y] = sample.describe(solver, 0, radiation);
    const double atoms = std::exp(-rate * dt), he = helium * std::exp(-of_he * dt);
    const double he_plus = helium * of_he / (of_he_plus - of_he) * (std::exp(-of_he * dt) - std::exp(-of_he_plus * dt));
    EXPECT_NEAR(y[HI] / atoms, 1, 1e-5) << dt;
    EXPECT_NEAR(y[HeI] / he, 1, 1e-5) << dt;
    EXPECT_NEAR(y[HeII] / he_plus, 1, 1e-5) << dt;
    const double given = 1e4 * (1 - atoms + 2 * (helium - he) + 3 * (helium - he - he_plus));
    EXPECT_NEAR(temperature * (1 + helium + y[electron]) / (100 * (1 + helium) + given / 1.5), 1, 1e-5) << dt;
  }
}

// Cells of 0.1 to 1000 times the mean density expand from z = 15 to 3, in a run's steps.
TEST(ChemistryPhotoionized, TheForestFollowsCvodeThroughReionization) {
  const Settings settings = six_species_by(Method::bdf, 0.1);
  const Solver fast(settings), exact(six_species_by(Method::cvode, 1e-6));
  GasSample sample(settings);
  for (const double overdensity : {0.1, 1.0, 10.0, 100.0, 1000.0})
    sample.add(overdensity * 1.9e-7 * cube(16.0), 6, {0, 2e-4});
  GasSample reference = sample;
  for (int step = 0; step < 70; ++step) {
    const double a = std::pow(1.02, step) / 16;
    Radiation radiation;
    radiation.add_cmb(2.7255 / a);
    radiation.add_ionizing(haardt_madau_2012(1 / a - 1));
    const double dt = 0.02 / 1.2e-18 * std::pow(a, 1.5);
    sample.advance(fast, dt, radiation);
    reference.advance(exact, dt, radiation);
    for (Index i = 0; i < std::ssize(sample.density); ++i) {
      const auto found = sample.describe(fast, i, radiation), expected = reference.describe(fast, i, radiation);
      EXPECT_NEAR(found.temperature / expected.temperature, 1, 0.02) << step << ' ' << i;
      for (const Species s : {HI, HII, HeII})
        EXPECT_NEAR(found.y[s] / expected.y[s], 1, 0.04) << step << ' ' << i << ' ' << facts[s].name;
      for (GasSample* gas : {&sample, &reference}) {
        gas->density[i] /= cube(1.02);
        gas->energy[i] /= square(1.02);
      }
    }
  }
}

TEST(ChemistryPhotoionized, AnyCellIsNearTheTruthAndDoesNotDependOnItsCompany) {
  const Settings settings = six_species_by(Method::bdf, 0.1);
  const Solver fast(settings), exact(six_species_by(Method::cvode, 1e-6));
  for (int trial = 0; trial < 8; ++trial) {
    test::Dice dice(trial);
    GasSample together(settings);
    for (int i = 0; i < 41; ++i) {
      const double ions = i % 2 == 0 ? dice.decades(-4, 0) : 1 - dice.decades(-4, 0);
      together.add(dice.decades(-7, -3), dice.decades(1, 7), {0, ions, 0, 0.07 * ions});
    }
    GasSample alone = together, reference = together;
    Radiation radiation = power_law_radiation(dice.decades(-3, 1), dice.between(1, 2));
    radiation.add_cmb(20);
    const double dt = dice.decades(12, 15);
    together.advance(fast, dt, radiation);
    reference.advance(exact, dt, radiation);
    for (Index i = 0; i < 41; ++i) {
      fast.advance(alone.cells(), std::array{Range{i, i + 1}}, dt, radiation);
      EXPECT_NEAR(together.energy[i] / reference.energy[i], 1, 0.03) << trial << ' ' << i;
    }
    EXPECT_EQ(together.energy, alone.energy);
    EXPECT_EQ(together.fractions, alone.fractions);
  }
}

}  // namespace
}  // namespace phanes::chemistry

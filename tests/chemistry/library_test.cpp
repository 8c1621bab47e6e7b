#include <gtest/gtest.h>

#include <cmath>
#include <memory>
#include <thread>
#include <vector>

#include "phanes/chemistry.h"
#include "phanes/core/constants.hpp"

namespace {

using namespace phanes::constants;

auto make_solver(const PhanesSettings& settings, char* error = nullptr) {
  return std::unique_ptr<PhanesSolver, decltype(&phanes_destroy_solver)>(phanes_create_solver(&settings, error, 100),
                                                                         phanes_destroy_solver);
}

// Ionized hydrogen, with one nucleus in a cm^3, from 1e4 K up.
struct Plasma {
  static constexpr std::size_t count = 24;
  std::vector<double> values = std::vector<double>(11 * count);

  double* column(std::size_t number) { return &values[number * count]; }
  double* temperature() { return column(10); }

  PhanesCells cells(std::size_t first = 0, std::size_t size = count) {
    PhanesCells result{size, column(0) + first, column(1) + first, {}};
    for (std::size_t s = 0; s < 8; ++s) result.fractions[s] = column(2 + s) + first;
    return result;
  }

  explicit Plasma(const PhanesSolver* solver) {
    for (std::size_t i = 0; i < count; ++i) {
      column(0)[i] = hydrogen_mass;
      column(2 + PHANES_HII)[i] = 1;
      temperature()[i] = 1e4 * std::pow(1.3, i);
    }
    const PhanesCells all = cells();
    EXPECT_EQ(phanes_set_temperature(solver, &all, temperature()), 0);
  }
};

PhanesSettings for_hydrogen(PhanesMethod method) {
  PhanesSettings settings = phanes_default_settings(method);
  settings.hydrogen_fraction = 1;
  return settings;
}

TEST(ChemistryLibrary, TheCoolingTimeIsComptons) {
  PhanesSettings settings = for_hydrogen(PHANES_BDF);
  settings.cooling = 1U << 4U;
  const auto solver = make_solver(settings);
  Plasma gas(solver.get());
  PhanesRadiation radiation{};
  phanes_add_cmb(&radiation, 50);
  std::vector<double> time(Plasma::count);
  const PhanesCells cells = gas.cells();
  ASSERT_EQ(phanes_describe(solver.get(), &cells, &radiation, nullptr, time.data(), nullptr), 0);
  const double electron_time = 3 * 9.1094e-28 * 2.9979e10 / (8 * 6.6525e-25 * 7.5657e-15 * std::pow(50, 4));
  for (std::size_t i = 0; i < Plasma::count; ++i)
    EXPECT_NEAR(time[i] * (1 - 50 / gas.temperature()[i]) / (2 * electron_time), 1, 2e-3);
}

// Haardt & Madau's (2012) table 3, at z = 0.
TEST(ChemistryLibrary, SourcesOfLightAdd) {
  PhanesRadiation radiation{.rates = {1e-14}};
  phanes_add_hm2012(&radiation, 0);
  phanes_add_lyman_werner(&radiation, 2);
  phanes_add_cmb(&radiation, 2.7);
  EXPECT_NEAR(radiation.rates[0], 1e-14 + 2.28e-14, 0.05e-14);
  EXPECT_NEAR(radiation.heating[0] / electron_volt, 8.89e-14, 0.2e-14);
  EXPECT_NEAR(radiation.rates[27 - 20], 2 * 1.38e-12, 1e-20);
  EXPECT_EQ(radiation.cmb_temperature, 2.7);
}

TEST(ChemistryLibrary, ACellCarriesWhatItsSolverNeeds) {
  PhanesSettings settings = phanes_default_settings(PHANES_CVODE);
  EXPECT_EQ(phanes_carried(make_solver(settings).get()), 8);
  settings.method = PHANES_BDF;
  EXPECT_EQ(phanes_carried(make_solver(settings).get()), 6);
  settings.species = 6;
  EXPECT_EQ(phanes_carried(make_solver(settings).get()), 5);
}

TEST(ChemistryLibrary, ThreadsShareASolver) {
  for (const PhanesMethod method : {PHANES_BDF, PHANES_ROSENBROCK, PHANES_CVODE}) {
    const auto solver = make_solver(for_hydrogen(method));
    Plasma alone(solver.get());
    Plasma shared = alone;
    const auto advance = [&](PhanesCells cells) { EXPECT_EQ(phanes_advance(solver.get(), &cells, 1e13, nullptr), 0); };
    advance(alone.cells());
    EXPECT_NE(alone.values, shared.values);
    {
      std::vector<std::jthread> threads;
      for (std::size_t first = 0; first < Plasma::count; first += 3)
        threads.emplace_back(advance, shared.cells(first, 3));
    }
    EXPECT_EQ(alone.values, shared.values);
  }
}

TEST(ChemistryLibrary, MistakesAreReportedAndChangeNothing) {
  PhanesSettings settings = for_hydrogen(PHANES_BDF);
  const auto solver = make_solver(settings);
  Plasma gas(solver.get());
  gas.column(1)[2] = -1;
  gas.column(0)[3] = std::nan("");
  PhanesCells cells = gas.cells();
  EXPECT_EQ(phanes_advance(solver.get(), &cells, -1, nullptr), -1);
  EXPECT_EQ(phanes_advance(solver.get(), &cells, 1e10, nullptr), 2);
  EXPECT_EQ(gas.column(1)[2], -1);
  cells.fractions[PHANES_H2I] = nullptr;
  EXPECT_EQ(phanes_advance(solver.get(), &cells, 1e10, nullptr), -1);

  std::array<char, 100> error{};
  settings.gamma = 1;
  EXPECT_EQ(make_solver(settings, error.data()), nullptr);
  EXPECT_STREQ(error.data(), "gamma is 1, and must be above 1.");
}

}  // namespace

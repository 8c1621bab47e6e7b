#include "phanes/hydro/sources.hpp"
#include "phanes/hydro/transport.hpp"
#include "phanes/mesh/ghost_exchange.hpp"
#include "support.hpp"

namespace phanes::hydro {
namespace {

using test::pi;

struct Flow {
  Flow(const Index3& cells, const Settings& chosen, mesh::Boundary along_x = mesh::Boundary::periodic)
      : settings(chosen),
        level(test::own_grid({.cells = cells, .boundaries = {{{along_x, along_x}}}}, chosen.ghost_depth()),
              {test::gas_with({"HI", mesh::FieldInfo::species})}) {}

  void advance(double duration, Index steps, bool with_sources) {
    Sources sources(level.block(), settings);
    Transport transport(level, settings);
    mesh::GhostExchange ghosts(level.grid);
    Clock clock;
    for (Index i = 1; i <= steps; ++i) {
      const Step step = static_step(clock, duration * static_cast<double>(i) / static_cast<double>(steps));
      ghosts.fill(gas.fields());
      if (with_sources) sources.apply(level, step);
      ghosts.fill(gas.fields());
      transport.apply(level, step);
      clock = Sources::clock_after(step, settings);
    }
    ghosts.fill(gas.fields());
    if (with_sources && settings.has_pending_stress(clock)) sources.apply_pending(level, clock);
  }

  Settings settings;
  mesh::Level level;
  mesh::Gas& gas = level.gas;
};

Index3 line(Axis axis, Index cells) {
  Index3 counts{1, 1, 1};
  counts[axis] = cells;
  return counts;
}

struct Crossing {
  double error = 0, least = HUGE_VAL, most = -HUGE_VAL;
};

// Carries a profile once round the box, as a density or as a mass fraction.
template <class Profile>
Crossing cross_once(Advection advection, Axis axis, Index cells, bool as_fraction, Profile profile,
                    Scheme scheme = Scheme::classic) {
  Flow flow(line(axis, cells), {.advection = advection, .scheme = scheme});
  mesh::Field& carried = as_fraction ? flow.gas.fractions[0] : flow.gas.density;
  const auto exact = [&](const Index3& cell) { return profile(flow.level.geometry().centre(axis, cell[axis])); };
  test::each_cell(flow.level.block(), [&](Index n, const Index3& cell) {
    flow.gas.density[n] = flow.gas.energy[n] = 1;
    flow.gas.velocity[axis][n] = axis == Y ? -1 : 1;
    carried[n] = exact(cell);
  });
  flow.advance(1, cells * 5 / 2, false);
  Crossing result;
  test::each_cell(flow.level.block(), [&](Index n, const Index3& cell) {
    result = {result.error + std::abs(carried[n] - exact(cell)) / static_cast<double>(cells),
              smaller(result.least, carried[n]), larger(result.most, carried[n])};
  });
  return result;
}

TEST(HydroTransport, EachSchemeShowsItsOrderAlongEveryAxis) {
  // Every limiter flattens a smooth extremum, which would hide the third order. These are flat already.
  const auto plateaus = [](double x) { return 2 + std::tanh(4 * std::sin(2 * pi * x)); };
  for (const auto& [advection, order, bound] :
       {std::tuple{Advection::donor_cell, 0.85, 3e-2}, {Advection::van_leer, 1.9, 5e-5}, {Advection::ppa, 2.8, 2e-6}}) {
    for (const Axis axis : all_axes) {
      const double coarse = cross_once(advection, axis, 512, axis == Z, plateaus).error;
      const double fine = cross_once(advection, axis, 1024, axis == Z, plateaus).error;
      EXPECT_GT(std::log2(coarse / fine), order);
      EXPECT_LT(fine, bound);
    }
  }
}

TEST(HydroTransport, AStepGetsNoNewExtrema) {
  for (const Advection advection : {Advection::donor_cell, Advection::van_leer, Advection::ppa}) {
    for (const bool as_fraction : {false, true}) {
      const double low = as_fraction ? 0 : 1e-3;
      const Crossing crossing = cross_once(advection, X, 64, as_fraction, [=](double x) { return x < 0.4 ? 1 : low; });
      EXPECT_GE(crossing.least, low * (1 - 1e-13));
      EXPECT_LE(crossing.most, 1 + 1e-13);
    }
  }
}

TEST(HydroSecondOrder, ParabolasKeepSmoothExtremaAndMakeNoneAtAStep) {
  const auto wave = [](double x) { return 3 + std::sin(8 * pi * x); };  // 8 cells long
  for (const Axis axis : all_axes)
    EXPECT_LT(cross_once(Advection::ppa, axis, 32, axis == Z, wave, Scheme::second_order).error, 0.1);
  for (const double low : {1e-3, 0.3, 0.4, 0.9}) {
    const auto step = [=](double x) { return x < 0.4 ? 1 : low; };
    const Crossing crossing = cross_once(Advection::ppa, X, 64, false, step, Scheme::second_order);
    EXPECT_GE(crossing.least, low * (1 - 1e-3));
    EXPECT_LE(crossing.most, 1 + 1e-3);
  }
}

// Mixing velocities of 1 and -1 can give no gas more than their specific kinetic energy.
TEST(HydroSecondOrder, ADenseSheetDoesNotOverheatTheGasBesideIt) {
  Flow flow({8, 8, 1}, {});
  test::each_cell(flow.level.block(), [&](Index n, const Index3& cell) {
    flow.gas.density[n] = cell[X] == 4 ? 1e4 : 1;
    flow.gas.energy[n] = flow.gas.velocity[Y][n] = 1;
    flow.gas.velocity[X][n] = cell[Y] % 2 == 0 ? 1 : -1;
  });
  flow.advance(0.01, 1, false);
  test::each_cell(flow.level.block(), [&](Index n, const Index3&) {
    EXPECT_GT(flow.gas.energy[n], 1);
    EXPECT_LT(flow.gas.energy[n], 1.5);
  });
}

TEST(HydroTransport, RandomFlowsConserveAndStayPositive) {
  for (const Advection advection : {Advection::van_leer, Advection::ppa}) {
    Flow flow({13, 6, 7}, {.advection = advection, .scheme = Scheme::classic});
    mesh::Gas& gas = flow.gas;
    const mesh::Block& block = flow.level.block();
    test::each_cell(block, [&](Index n, const Index3& cell) {
      gas.density[n] = std::pow(1e6, test::noise_at(cell, 1));
      gas.energy[n] = std::pow(1e-12, test::noise_at(cell, 2));
      gas.fractions[0][n] = test::noise_at(cell, 3) < 0.5 ? 0 : 1;
      for (const Axis axis : all_axes) gas.velocity[axis][n] = 2 * test::noise_at(cell, 4 + axis) - 1;
    });
    const auto totals = [&] {
      mesh::GhostExchange(flow.level.grid).fill(gas.fields());
      std::array<double, 6> sums{};
      test::each_cell(block, [&](Index n, const Index3&) {
        EXPECT_TRUE(gas.density[n] > 0 && gas.energy[n] > 0 && gas.fractions[0][n] >= 0 &&
                    gas.fractions[0][n] < 1 + 1e-12);
        for (const Axis axis : all_axes)
          sums[axis] += (gas.density[n] + gas.density[n - block.next(axis)]) * (gas.velocity[axis][n] + 1);
        sums[3] += gas.density[n];
        sums[4] += gas.density[n] * gas.energy[n];
        sums[5] += gas.density[n] * gas.fractions[0][n];
      });
      return sums;
    };
    const auto before = totals();
    flow.advance(12 * 0.45 / 13, 12, false);
    const auto after = totals();
    for (std::size_t i = 0; i < before.size(); ++i) EXPECT_NEAR(after[i] / before[i], 1, 1e-13) << i;
  }
}

// The gas is hot enough for all lost kinetic energy to return as heat, and stirred enough for the viscosity to act.
TEST(HydroSecondOrder, RandomFlowsKeepTheirEnergyAndMomentum) {
  for (const Advection advection : {Advection::donor_cell, Advection::van_leer, Advection::ppa}) {
    for (const Index3& cells : {Index3{13, 6, 7}, Index3{1, 9, 10}, Index3{21, 1, 1}}) {
      Flow flow(cells, {.advection = advection});
      mesh::Gas& gas = flow.gas;
      const mesh::Block& block = flow.level.block();
      test::each_cell(block, [&](Index n, const Index3& cell) {
        gas.density[n] = 1 + 0.3 * test::noise_at(cell, 1);
        gas.energy[n] = 40 + test::noise_at(cell, 2);
        for (const Axis axis : all_axes) gas.velocity[axis][n] = 2 * test::noise_at(cell, 4 + axis) - 0.5;
      });
      const auto totals = [&] {
        mesh::GhostExchange(flow.level.grid).fill(gas.fields());
        std::array<double, 5> sums{};  // the momenta, the kinetic energy and the thermal energy
        test::each_cell(block, [&](Index n, const Index3&) {
          for (const Axis axis : all_axes) {
            const double momentum = (gas.density[n] + gas.density[n - block.next(axis)]) / 2 * gas.velocity[axis][n];
            sums[axis] += momentum;
            sums[3] += momentum * gas.velocity[axis][n] / 2;
          }
          sums[4] += gas.density[n] * gas.energy[n];
        });
        return sums;
      };
      const auto before = totals();
      flow.advance(0.1, 50, true);
      const auto after = totals();
      for (const Axis axis : all_axes) EXPECT_NEAR(after[axis] / before[axis], 1, 1e-13);
      EXPECT_GT(std::abs(after[3] / before[3] - 1), 0.05);
      EXPECT_NEAR((after[3] + after[4]) / (before[3] + before[4]), 1, 1e-13);
    }
  }
}

TEST(HydroTransport, ASpeciesEntersThroughTheGhostCells) {
  for (const Axis axis : all_axes) {
    for (const Index ghost : {-1, 6}) {
      Flow flow({6, 6, 6}, {}, mesh::Boundary::outflow);
      const mesh::Block& block = flow.level.block();
      for (Index n = 0; n < block.size; ++n) {
        flow.gas.density[n] = flow.gas.energy[n] = 1;
        flow.gas.velocity[axis][n] = ghost < 0 ? 1 : -1;
        flow.gas.fractions[0][n] = block.cell_at(n)[axis] == ghost ? 1 : 0;
      }
      Transport(flow.level, flow.settings).apply(flow.level, static_step({}, 0.25 / 6));
      Index3 downwind{2, 2, 2};
      downwind[axis] = ghost < 0 ? 0 : 5;
      EXPECT_NEAR(flow.gas.fractions[0][block.index(downwind[X], downwind[Y], downwind[Z])], 0.25, 1e-14);
    }
  }
}

// A faint standing wave along the diagonal of a cube or along a line, after one period. At the start its velocity is
// zero, so that the half step by which ZEUS's velocities lead costs nothing at first order.
double sound_wave_error(const Index3& cells, Scheme scheme) {
  Flow flow(cells, {.scheme = scheme});
  const mesh::Geometry& geometry = flow.level.geometry();
  constexpr double amplitude = 1e-7;
  const auto wave = [&](const Index3& cell) {
    double phase = 0;
    for (const Axis axis : all_axes) phase += geometry.is_flat(axis) ? 0 : geometry.centre(axis, cell[axis]);
    return std::sin(2 * pi * phase);
  };
  test::each_cell(flow.level.block(), [&](Index n, const Index3& cell) {
    flow.gas.density[n] = 1 + amplitude * wave(cell);
    flow.gas.energy[n] = 0.9 * std::pow(flow.gas.density[n], 2.0 / 3);  // for a sound speed of 1
  });
  const double dimensions = cells[Y] > 1 ? 3 : 1;
  flow.advance(1 / std::sqrt(dimensions), 4 * cells[X], true);
  double error = 0;
  test::each_cell(flow.level.block(), [&](Index n, const Index3& cell) {
    error += std::abs((flow.gas.density[n] - 1) / amplitude - wave(cell));
  });
  return error / static_cast<double>(product(cells));
}

TEST(HydroSound, AWaveConverges) {
  for (const bool cube : {false, true}) {
    for (const Scheme scheme : {Scheme::second_order, Scheme::classic}) {
      const auto error = [=](Index n) { return sound_wave_error({n, cube ? n : 1, cube ? n : 1}, scheme); };
      const double fine = error(32);
      EXPECT_GT(std::log2(error(16) / fine), 1.9);
      EXPECT_LT(fine, scheme == Scheme::classic ? 1e-3 : 2e-3);  // the linear viscosity acts at the extrema
    }
  }
}

TEST(HydroSources, ExpansionCoolsAsTheAdiabaticIndexSays) {
  Flow flow({4, 4, 4}, {.eos = {1.4}});
  std::fill_n(flow.gas.density.data(), flow.gas.density.size(), 1.0);
  std::fill_n(flow.gas.energy.data(), flow.gas.energy.size(), 1.0);
  Sources(flow.level.block(), flow.settings).apply(flow.level, expanding_step({.redshift = 1}, 0, {}));
  // The field holds a^2 e.
  EXPECT_NEAR(flow.gas.energy[flow.level.block().index(1, 2, 3)] / 4, std::pow(8, -0.4), 1e-14);
}

}  // namespace
}  // namespace phanes::hydro

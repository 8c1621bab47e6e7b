#include "phanes/core/cosmology.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/core/step.hpp"
#include "phanes/core/units.hpp"
#include "support.hpp"

namespace phanes {
namespace {

constexpr double hubble_time = constants::megaparsec / 1e7;  // for h = 1

TEST(CoreCosmology, AgesMatchTheClosedForms) {
  EXPECT_NEAR(Cosmology{.omega_matter = 1}.age(0.25) / hubble_time, 2.0 / 3 / 8, 1e-12);
  const Cosmology flat{.omega_matter = 0.3, .omega_lambda = 0.7};
  EXPECT_NEAR(flat.age(1) / hubble_time, 2 / (3 * std::sqrt(0.7)) * std::asinh(std::sqrt(0.7 / 0.3)), 1e-12);
  EXPECT_NEAR(Cosmology{.omega_matter = 2}.age(1) / hubble_time, test::pi / 2 - 1, 1e-10);
}

TEST(CoreCosmology, GrowthMatchesTheClosedForms) {
  const Growth matter_only = Cosmology{.omega_matter = 1}.growth(0.1);
  EXPECT_NEAR(matter_only.factor, 0.1, 1e-9);
  EXPECT_NEAR(matter_only.rate, 1, 1e-8);
  EXPECT_NEAR(matter_only.second_ratio, 3.0 / 7, 1e-8);
  EXPECT_NEAR(matter_only.second_rate, 2, 1e-8);
  const auto open = [](double x) {
    return 1 + 3 / x + 3 * std::sqrt((1 + x) / cube(x)) * std::log(std::sqrt(1 + x) - std::sqrt(x));
  };
  EXPECT_NEAR(Cosmology{.omega_matter = 0.25}.growth(0.2).factor, open(0.6) / open(3), 1e-7);
  const Cosmology meszaros{.omega_matter = 0.999, .omega_radiation = 0.001};
  EXPECT_NEAR(meszaros.growth(0.002).factor, (0.002 + 2.0 / 2997) / (1 + 2.0 / 2997), 1e-9);
}

TEST(CoreCosmology, TellsAUniverseThatBouncesOrTurnsRound) {
  EXPECT_FALSE((Cosmology{.omega_matter = 0.1, .omega_lambda = 2}.expands_until(1)));
  EXPECT_TRUE(Cosmology{.omega_matter = 2}.expands_until(1.9));
  EXPECT_FALSE(Cosmology{.omega_matter = 2}.expands_until(2.1));
}

TEST(CoreStep, FactorsAreTheExactIntegrals) {
  const Cosmology cosmology{.omega_matter = 1};
  const Step step = expanding_step({.redshift = 15, .pending_kick = 0}, 3, cosmology);
  EXPECT_NEAR(step.drift / hubble_time, 2 * (4 - 2), 1e-12);
  EXPECT_NEAR((step.kick + step.end.pending_kick) / hubble_time, 2 * (0.5 - 0.25), 1e-12);
  EXPECT_NEAR(cosmology.reach(1.0 / 16, 1, 2, step.drift), 0.25, 1e-12);
}

// The known answers that Salmon et al. (2011) publish.
TEST(CoreRandom, PhiloxMatchesItsTestVectors) {
  EXPECT_EQ(philox(0, {0, 0, 0, 0}), (RandomWords{0x6627e8d5, 0xe169c58d, 0xbc57ac4c, 0x9b00dbd8}));
  EXPECT_EQ(philox(0x299f31d0a4093822, {0x243f6a88, 0x85a308d3, 0x13198a2e, 0x03707344}),
            (RandomWords{0xd16cfe09, 0x94fdcceb, 0x5001e420, 0x24126ea1}));
}

TEST(CoreUnits, ReadsTheWaysThatPeopleWriteThem) {
  for (const char* text : {"500 kpc/h", "500 kpc / h", "0.5Mpc/h", "+5d2 kpc/h", " .5 Mpc h^-1 "}) {
    const Quantity quantity = parse_quantity(text, Dimension::length);
    EXPECT_DOUBLE_EQ(quantity.cgs, 0.5 * 3.0856775815e24) << text;
    EXPECT_TRUE(quantity.per_h) << text;
  }
  for (const char* text : {"2 cm^-3", "2 cm**-3", "2 /cm^3", "2 1/cm3", "2e6 m^-3"})
    EXPECT_DOUBLE_EQ(parse_quantity(text, Dimension::number_density).cgs, 2) << text;
  EXPECT_DOUBLE_EQ(parse_quantity("3 g cm^-3", Dimension::density).cgs, 3);
  EXPECT_DOUBLE_EQ(parse_quantity("1erg", Dimension::energy).cgs, 1);
  EXPECT_DOUBLE_EQ(parse_quantity("2day", Dimension::time).cgs, 172800);
}

TEST(CoreUnits, RefusesWhatIsAmbiguousOrWrong) {
  for (const char* text : {"10", "1,5 Mpc", "10 mpc", "10 K", "nan Mpc", "1e999 cm", "1e300 Gpc", "Mpc", "", "1 Mpc/",
                           "1 2 Mpc", "1 Mpc h"})
    EXPECT_THROW(parse_quantity(text, Dimension::length), InputError) << text;
  EXPECT_THROW(parse_quantity("3 K", Dimension::none), InputError);
}

}  // namespace
}  // namespace phanes

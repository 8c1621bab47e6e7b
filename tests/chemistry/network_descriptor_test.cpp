#include "phanes/chemistry/network_descriptor.hpp"

#include <gtest/gtest.h>

#include "phanes/chemistry/constraints.hpp"
#include "phanes/chemistry/reactions.hpp"

namespace phanes::chemistry {
namespace {

TEST(ChemistryDescriptor, AgreesWithTheInstalledCounts) {
  for (const Method method : {Method::bdf, Method::rosenbrock, Method::cvode}) {
    for (const bool molecules : {false, true}) {
      const ExtendedSettings settings{{.method = method, .molecules = molecules}};
      const NetworkDescriptor network = descriptor_of(settings);
      ASSERT_EQ(descriptor_of(fitted_to({}, settings)).carried_count(), settings.carried());
      for (int i = 0; i < network.carried_count(); ++i) EXPECT_EQ(network.carried(i), i);
      EXPECT_EQ(network.has(HM), molecules);
      EXPECT_EQ(contains(network.carried_set, HM), molecules && method != Method::bdf);
      EXPECT_FALSE(network.has(electron));
      EXPECT_EQ(with_descriptor(settings, []<NetworkDescriptor D>() { return D; }), network);
    }
  }
  for (const NetworkDescriptor& network : descriptors) EXPECT_LE(network.carried_count(), most_carried);
}

TEST(ChemistryDescriptor, SelectsTheReactionsAmongItsSpecies) {
  std::vector<int> atomic;
  for (const Reaction& reaction : reactions) {
    EXPECT_EQ(reaction.is_in(nine_species), reaction.number <= 31);
    EXPECT_TRUE(reaction.is_in(descriptors.back()));
    EXPECT_EQ(reaction.is_in_paper(), reaction.number <= 28);
    if (reaction.is_in(six_species)) atomic.push_back(reaction.number);
  }
  EXPECT_EQ(atomic, (std::vector{1, 2, 3, 4, 5, 6, 20, 21, 22, 30, 31}));
}

TEST(ChemistryDescriptor, TheCarriedSpeciesNeedNotBeConsecutive) {
  constexpr NetworkDescriptor network{set_of(HI, HII, HeI, HeIII, H2I)};
  EXPECT_EQ(network.carried(3), HeIII);
  SpeciesVector y;
  y.fill(std::nan(""));
  y[HI] = y[HII] = 0.125;
  y[H2I] = 0.5;
  y[HeI] = 0.0625;
  y[HeIII] = 0.25;
  EXPECT_EQ(fix_constraints<network.carried_set>(y, {1, 0.25}).first(), 0.25);
  EXPECT_EQ(y[H2I].first(), 0.375);
  EXPECT_EQ(y[HeIII].first(), 0.1875);
  EXPECT_EQ(y[electron].first(), 0.5);
  EXPECT_EQ(particle_count<network.carried_set>(y).first(), 1.375);
}

}  // namespace
}  // namespace phanes::chemistry

#include "phanes/chemistry/cell_access.hpp"
#include "phanes/chemistry/cold_network.hpp"

namespace phanes::chemistry {
namespace {

// Eq. 33 has no bound where nothing destroys H2+. This limit is far above any true equilibrium.
constexpr double h2_plus_limit = 0.01;

[[gnu::noinline]] Lanes cooling_time(const auto& network, const CellVector& gas, Lanes temperature, Lanes energy) {
  const Lanes net = network.heat(conditions(network, gas, temperature, gas.y, gas.density, gas.energy), gas.y).net;
  return energy / (0 - network.energy_per_erg * gas.density * net);
}

bool asks_only_for_helium(ExtendedDescription result) {
  for (const Species s : {HeI, HeII, HeIII}) result.abundances[s] = nullptr;
  return result.temperature == nullptr && result.cooling_time == nullptr && result.gamma == nullptr &&
         result.abundances == ExtendedDescription{}.abundances;
}

template <NetworkDescriptor Descriptor>
[[gnu::flatten]] void describe(const SolverCall& call, const ExtendedDescription& result) {
  constexpr SpeciesSet carried = Descriptor.carried_set, all_species = carried | Descriptor.equilibrium_set;
  const Network<Descriptor> network(call);
  [[maybe_unused]] const ColdNetwork<Descriptor> cold(call);
  const CellAccess<Descriptor> access(call);
  [[maybe_unused]] const bool needs_intermediates = !asks_only_for_helium(result);
  const Range run = call.runs.front();
  const bool has_possible_radiation = is_possible(call.radiation);
  for (Index first = run.begin; first < run.end; first += Lanes::count) {
    const Index count = std::min(Lanes::count, run.end - first);
    CellVector gas{};
    access.load({first, first + count}, gas);
    const Lanes::Mask possible = access.is_possible(gas);
    SpeciesVector& y = gas.y;
    y[electron] = electrons_from_charge<carried>(y);
    const Lanes whole_energy = gas.energy;
    access.take_out_internal_heat(gas);
    if constexpr (Descriptor.equilibrium_set != 0) {
      const Lanes temperature = gas.energy / particle_count<carried>(y);
      const auto equilibrate = [&](const auto& net) {
        net.equilibrate(net.rates(conditions(net, gas, temperature, y, gas.density, gas.energy)), y);
      };
      if (needs_intermediates) cold.applies(temperature) ? equilibrate(cold) : equilibrate(network);
      y[HM] = smaller(y[HM], 0.5 * y[electron]);
      y[H2II] = smaller(y[H2II], h2_plus_limit);
      fix_constraints<all_species>(y, network.totals);
    }
    const auto write = [&](Lanes values, double* to) {
      if (to == nullptr) return;
      values = has_possible_radiation ? choose(possible, values, NAN) : NAN;
      if (count == Lanes::count) return values.store(to + (first - run.begin));
      std::copy_n(values.values().begin(), count, to + (first - run.begin));
    };
    const Lanes temperature = gas.energy / particle_count<all_species>(y);
    write(temperature, result.temperature);
    if (result.cooling_time != nullptr)
      write(cooling_time(network, gas, temperature, whole_energy), result.cooling_time);
    write(constants::boltzmann * gas.density * gas.energy, result.pressure);
    if (result.gamma != nullptr) {
      const Gas mixture{grueneisen(call.settings), particle_count<all_species>(y), y[H2I]};
      write(Descriptor.is_dense ? mixture.gamma(temperature) : call.settings.gamma, result.gamma);
    }
    unrolled<ExtendedDescription{}.abundances.size()>([&](auto s) { write(y[s], result.abundances[s]); });
  }
}

}  // namespace

void describe_cells(const SolverCall& call, const ExtendedDescription& result) {
  with_descriptor(fitted_to(call.cells, call.settings), [&]<NetworkDescriptor D>() { describe<D>(call, result); });
}

}  // namespace phanes::chemistry

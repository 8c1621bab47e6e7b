#include <cvode/cvode.h>
#include <nvector/nvector_serial.h>
#include <sunlinsol/sunlinsol_dense.h>
#include <sunmatrix/sunmatrix_dense.h>

#include "phanes/chemistry/cell_access.hpp"

namespace phanes::chemistry {
namespace {

// One cell at a time through SUNDIALS's variable-order BDF. The unknowns are the species and then the energy.
template <NetworkDescriptor Descriptor>
class Cvode {
 public:
  using Net = Network<Descriptor>;
  static constexpr int species = Descriptor.carried_count();
  static constexpr int size = species + 1;

  Cvode(const SolverCall& call, const CvodeLimits& limits) : network_(call) {
#if SUNDIALS_VERSION_MAJOR >= 7
    SUNContext_Create(SUN_COMM_NULL, &context_);  // with MPI this is MPI_COMM_NULL, which is not 0
    SUNContext_ClearErrHandlers(context_);
#else
    SUNContext_Create(nullptr, &context_);
#endif
    state_ = N_VNew_Serial(size, context_);
    matrix_ = SUNDenseMatrix(size, size, context_);
    linear_solver_ = SUNLinSol_Dense(state_, matrix_, context_);
    memory_ = CVodeCreate(CV_BDF, context_);
    N_VConst(1, state_);
    CVodeInit(memory_, right_hand_side, 0, state_);
    CVodeSetUserData(memory_, this);
    N_VConst(negligible * limits.tolerance, state_);
    N_VGetArrayPointer(state_)[species] = 0;  // no energy is negligible
    if (limits.least_protons) N_VGetArrayPointer(state_)[index_in(Net::carried, HII)] = *limits.least_protons;
    CVodeSVtolerances(memory_, limits.tolerance, state_);
    CVodeSetLinearSolver(memory_, linear_solver_, matrix_);
    CVodeSetJacFn(memory_, jacobian);
    CVodeSetMaxNumSteps(memory_, 100000);
    CVodeSetMaxErrTestFails(memory_, 30);
    CVodeSetMaxConvFails(memory_, 30);
#if SUNDIALS_VERSION_MAJOR >= 7
    CVodeSetMaxHnilWarns(memory_, -1);
#else
    CVodeSetErrFile(memory_, nullptr);
#endif
  }

  ~Cvode() {
    CVodeFree(&memory_);
    SUNLinSolFree(linear_solver_);
    SUNMatDestroy(matrix_);
    N_VDestroy(state_);
    SUNContext_Free(&context_);
  }

  Cvode(const Cvode&) = delete;
  Cvode& operator=(const Cvode&) = delete;

  // All lanes of the vector hold the same cell. Returns the number of steps, if it gets to the end.
  std::optional<Index> integrate(CellVector& gas, double dt) {
    start_ = gas;
    double* state = N_VGetArrayPointer(state_);
    for_each_species<Net::carried>([&](auto s) { state[index_in(Net::carried, s)] = gas.y[s].first(); });
    state[species] = gas.energy.first();
    Index steps = 0;
    // The jumps in some fits can defeat CVODE's history of past steps. A fresh start from there gets over them.
    for (int attempt = 0; dt > 0; ++attempt) {
      if (attempt == 20) return std::nullopt;
      CVodeReInit(memory_, 0, state_);
      CVodeSetStopTime(memory_, dt);
      double reached = 0;
      dt = CVode(memory_, dt, state_, &reached, CV_NORMAL) >= 0 ? 0 : dt - reached;
      long taken = 0;
      CVodeGetNumSteps(memory_, &taken);
      steps += taken;
      if (dt > 0 && taken == 0) return std::nullopt;
    }
    for_each_species<Net::carried>([&](auto s) { gas.y[s] = larger(state[index_in(Net::carried, s)], 0); });
    gas.energy = state[species];
    return state[species] > 0 ? std::optional(steps) : std::nullopt;
  }

 private:
  static constexpr double negligible = 1e-10;
  using Vector = std::array<Lanes, size>;

  static Vector broadcast(N_Vector state) {
    Vector result;
    std::copy_n(N_VGetArrayPointer(state), size, result.begin());
    return result;
  }

  [[gnu::noinline, gnu::flatten]] Vector derivatives(const Vector& state) const {
    SpeciesVector y;
    y.fill(0);
    // A slightly negative abundance must not act as a catalyst, or it would run away.
    for_each_species<Net::carried>([&](auto s) { y[s] = larger(state[index_in(Net::carried, s)], 0); });
    y[electron] = electrons_from_charge<Net::carried>(y);
    const Lanes energy = state[species];
    const Lanes density = network_.density_at(start_, energy);
    const Conditions c = conditions(network_, start_, energy / particle_count<Net::carried>(y), y, density, energy);
    const Rates k = network_.rates(c);
    const Lanes rate_scale = network_.processes.reactions ? density : 0;
    SpeciesVector change;
    change.fill(0);
    for_each_species<Net::carried>([&](auto s) {
      const Lanes unclipped = state[index_in(Net::carried, s)];
      change[s] = rate_scale * (Net::template creation<s>(k, y) - Net::template destruction<s>(k, y) * unclipped);
    });
    // In dense gas D and HD trade so fast that the round-off of their two rates would stall CVODE, unless it cancels.
    // So the atom of a trace element loses exactly what its other forms gain.
    for_each_species<Net::carried & traces & neutral_atoms>(
        [&](auto s) { change[s] = add_up<Net::carried & ~set_of(s), elements[element_of(s)].nuclei, -1>(change); });
    Vector f;
    for_each_species<Net::carried>([&](auto s) { f[index_in(Net::carried, s)] = change[s]; });
    f[species] = network_.energy_per_erg * density * network_.heat(c, y).net;
    if constexpr (Descriptor.is_dense) {  // the energy is that of translation, which shares the heat with H2
      Lanes new_particles = 0;
      for_each_species<Net::carried & ~traces>(
          [&](auto s) { new_particles = multiply_add(1 + properties[s].charge, change[s], new_particles); });
      const Lanes warming = network_.warming(c.temperature, y, f[species], new_particles, change[H2I]);
      f[species] = multiply_add(warming, particle_count<Net::carried>(y), c.temperature * new_particles);
    }
    return f;
  }

  static int right_hand_side(double /*time*/, N_Vector state, N_Vector slope, void* self) {
    constexpr int try_a_shorter_step = 1;
    if (!(N_VGetArrayPointer(state)[species] > 0)) return try_a_shorter_step;
    const Vector f = static_cast<const Cvode*>(self)->derivatives(broadcast(state));
    double* out = N_VGetArrayPointer(slope);
    for (int i = 0; i < size; ++i) out[i] = f[i].first();
    return std::all_of(out, out + size, [](double value) { return std::isfinite(value); }) ? 0 : try_a_shorter_step;
  }

  // The Jacobian is found by differences, with another unknown perturbed in each lane.
  static int jacobian(double /*time*/, N_Vector state, N_Vector slope, SUNMatrix matrix, void* self, N_Vector /*work*/,
                      N_Vector /*work*/, N_Vector /*work*/) {
    const double* y = N_VGetArrayPointer(state);
    const double* f = N_VGetArrayPointer(slope);
    // An absent species is perturbed downwards, where it is no catalyst. So round-off cannot seed electrons.
    const auto increment = [&](Index j) {
      return (y[j] > 0 ? 1e-7 : -1e-7) * (std::abs(y[j]) + (j == species ? 0 : 1e-3 * negligible));
    };
    for (Index first = 0; first < size; first += Lanes::count) {
      const Index end = std::min<Index>(first + Lanes::count, size);
      Vector perturbed = broadcast(state);
      for (Index j = first; j < end; ++j) lane_of(perturbed[j], j - first) += increment(j);
      const Vector g = static_cast<const Cvode*>(self)->derivatives(perturbed);
      for (int i = 0; i < size; ++i)
        for (Index j = first; j < end; ++j)
          SM_ELEMENT_D(matrix, i, j) = (lane_of(g[i], j - first) - f[i]) / increment(j);
    }
    return 0;
  }

  const Net network_;
  CellVector start_{};
  SUNContext context_ = nullptr;
  N_Vector state_;
  SUNMatrix matrix_;
  SUNLinearSolver linear_solver_;
  void* memory_;
};

template <NetworkDescriptor Descriptor>
Report advance(const SolverCall& call, const CvodeLimits& limits) {
  const CellAccess<Descriptor> access(call);
  Cvode<Descriptor.out_of_equilibrium()> cvode(call, limits);
  const ElementTotals totals = element_totals(call.settings);
  Report report;
  Lanes constraint_error = 0;
  for (const Range& run : call.runs) {
    for (Index cell = run.begin; cell < run.end; ++cell) {
      CellVector gas{};
      const bool possible = all(access.load_and_check({cell, cell + 1}, gas, constraint_error));
      const auto steps = possible ? cvode.integrate(gas, call.dt) : std::nullopt;
      if (steps && fix_constraints<Descriptor.carried_set>(gas.y, totals).first() < limits.most_drift) {
        report.subcycles += *steps;
        access.store_one(gas, 0, cell);
      } else {
        report.failed.push_back(cell);
      }
    }
  }
  report.constraint_error = constraint_error.first();
  return report;
}

}  // namespace

Report advance_by_cvode(const SolverCall& call, const CvodeLimits& limits) {
  return with_descriptor(fitted_to(call.cells, call.settings),
                         [&]<NetworkDescriptor D>() { return advance<D>(call, limits); });
}

}  // namespace phanes::chemistry

#include "phanes/hydro/sweep.hpp"

#include "phanes/hydro/advection.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::hydro {
namespace {

using mesh::for_each_in_row;

constexpr Index ring_rows = 4;  // fluxes are kept until the rows that they change are no longer read

// A sheet spans x and the sweep's axis, or x and y in a sweep along x.
constexpr Axis row_axis(Axis sweep) { return sweep == Z ? Z : Y; }
constexpr Axis stack_axis(Axis sweep) { return sweep == Z ? Y : Z; }

Index sheet_size(const mesh::Block& block, Axis sweep) {
  const Axis rows = row_axis(sweep);
  return (block.cells[rows] + 2 * block.ghosts[rows] + 2) * block.row_length();
}

// What crosses the face between q[-s] and q[0].
template <class Scheme>
[[gnu::always_inline]] inline double crossing(const double* q, Index s, bool from_below, double staying) {
  const auto at = [=](Index ahead) {
    const double rising = q[(ahead - 1) * s];
    const double falling = q[-ahead * s];
    return from_below ? rising : falling;
  };
  return Scheme::crossing(at, staying);
}

[[gnu::always_inline]] inline double upwind(bool from_below, double below, double here) {
  return from_below ? below : here;
}

// One thread's part of a sweep. It works through a sheet row by row, so that what it needs stays in the cache, and the
// inner loop runs along memory for every axis. Energy, species and momentum all ride on the flux of mass.
template <class Scheme>
class Sweeper {
 public:
  Sweeper(const Sweep& sweep, mesh::Level& level, double* scratch)
      : sweep_(sweep),
        block_(level.block()),
        metric_(level.grid.metric),
        gas_(level.gas),
        length_(block_.row_length()),
        step_(block_.stride[sweep.axis]),
        scratch_step_(sweep.axis == X ? 1 : length_),
        rows_(needed(row_axis(sweep.axis))),
        faces_{rows_.begin, rows_.end + (sweep.axis == X ? 0 : 1)} {
    const Index sheet = sheet_size(block_, sweep.axis);
    double* row_zero = scratch + (block_.ghosts[row_axis(sweep.axis)] + 1) * length_;
    present_ = {row_zero, row_zero + sheet};
    previous_ = {row_zero + 2 * sheet, row_zero + 3 * sheet};
    staying_ = scratch + 4 * sheet;
    inverse_mass_ = staying_ + length_;
    rings_ = inverse_mass_ + length_;
  }

  void run() {
    const Axis stack = stack_axis(sweep_.axis);
    const Range sheets = mesh::thread_share(needed(stack));
    if (sheets.size() > 0 && sheets.begin > -block_.ghosts[stack]) {  // another thread is about to change that sheet
      begin_sheet(sheets.begin - 1);
      for (Index r = faces_.begin; r < faces_.end; ++r) find_mass_flux(r);
    }
#pragma omp barrier
    for (Index sheet = sheets.begin; sheet < sheets.end; ++sheet) {
      begin_sheet(sheet);
      for (Index r = rows_.begin; r < rows_.end + Scheme::reach; ++r) {
        if (r < faces_.end) find_fluxes(r);
        if (r - Scheme::reach >= rows_.begin) update(r - Scheme::reach);
      }
    }
#pragma omp barrier
  }

 private:
  // The mass of cells and the mass that crosses their lower faces, per volume of the mean cell.
  struct Carrier {
    double* mass;
    double* flux;
    Carrier operator+(Index offset) const { return {mass + offset, flux + offset}; }
  };

  Range needed(Axis axis) const {
    return block_.with_ghosts(axis, axis == sweep_.axis || sweep_.already_swept[axis] ? 1 : block_.ghosts[axis]);
  }

  double* row(mesh::Field& field, Index r) const {
    return &field[sheet_start_ + r * block_.stride[row_axis(sweep_.axis)]];
  }

  Index scalar_count() const { return 1 + std::ssize(gas_.fractions); }
  mesh::Field& scalar(Index which) const { return which == 0 ? gas_.energy : gas_.fractions[which - 1]; }

  // Rings 0 to 2 hold the fluxes of momentum, 3 to 5 those of kinetic energy, and the rest those of the scalars.
  double* ring(Index which, Index r) const { return rings_ + (which * ring_rows + (r & (ring_rows - 1))) * length_; }
  const double* ring_above(Index which, Index r) const {
    return sweep_.axis == X ? ring(which, r) + 1 : ring(which, r + 1);
  }

  // The cells on the other side of a velocity's faces.
  Carrier behind(Axis component, Index r) const {
    if (block_.is_flat(component)) return present_ + r * length_;
    if (component == stack_axis(sweep_.axis)) return previous_ + r * length_;
    return present_ + (r * length_ - (component == X ? 1 : length_));
  }

  void begin_sheet(Index sheet) {
    std::swap(present_, previous_);
    sheet_start_ = sweep_.axis == Z ? block_.row_start(sheet, 0) : block_.row_start(0, sheet);
    if (sweep_.axis == X) return;
    const double* rho = row(gas_.density, faces_.begin - 1);
    double* mass = present_.mass + (faces_.begin - 1) * length_;
    for (Index i = 0; i < length_; ++i) mass[i] = rho[i] * metric_.volume[i];
  }

  void prefetch(mesh::Field& field, Index r) const {
    const double* ahead = row(field, r) + (Scheme::reach + 1) * block_.stride[row_axis(sweep_.axis)];
    for (Index i = 0; i < length_; i += mesh::Block::line) __builtin_prefetch(ahead + i, 1, 2);
  }

  // Eq. 25.
  void find_mass_flux(Index r) {
    const Axis axis = sweep_.axis;
    const Index s = step_;
    const double drift = sweep_.drift;
    const double* rho = row(gas_.density, r);
    const double* v = row(gas_.velocity[axis], r);
    const double* volume = metric_.volume.data();
    const double* area = metric_.area[axis].data();
    const double* inverse_width = metric_.inverse_width[axis].data();
    const Index m = axis == X ? 1 : 0;
    const Carrier out = present_ + r * length_;
    double* staying = staying_;
    prefetch(gas_.density, r);
    for_each_in_row(length_, [=](Index i) {
      const double travel = v[i] * drift;
      const bool from_below = travel > 0;
      const double swept = std::abs(travel) * upwind(from_below, inverse_width[i - m], inverse_width[i]);
      const double rho_crossing = crossing<Scheme>(rho + i, s, from_below, 1 - swept);
      out.mass[i] = rho[i] * volume[i];
      out.flux[i] = rho_crossing * travel * area[i];
      staying[i] = 1 - swept * rho_crossing / upwind(from_below, rho[i - s], rho[i]);
    });
  }

  void find_fluxes(Index r) {
    find_mass_flux(r);
    for (Index which = 0; which < scalar_count(); ++which) find_scalar_flux(which, r);
    for (const Axis component : all_axes)
      sweep_.lost_energy != nullptr ? find_momentum_flux<true>(component, r) : find_momentum_flux<false>(component, r);
  }

  // Eqs. 26 and 28. Interpolating in mass rather than in length keeps what stays behind positive.
  void find_scalar_flux(Index which, Index r) {
    const Index s = step_;
    const double* q = row(scalar(which), r);
    const double* flux = present_.flux + r * length_;
    const double* staying = staying_;
    double* out = ring(6 + which, r);
    prefetch(scalar(which), r);
    for_each_in_row(length_, [=](Index i) { out[i] = flux[i] * crossing<Scheme>(q + i, s, flux[i] > 0, staying[i]); });
  }

  // Eq. 27. A velocity's control volume is half of each of two cells; the halves cancel, so masses here are twice that.
  template <bool WithEnergy>
  void find_momentum_flux(Axis component, Index r) {
    const Index s = step_;
    const Index t = scratch_step_;
    const double* v = row(gas_.velocity[component], r);
    const Carrier a = present_ + r * length_;
    const Carrier b = behind(component, r);
    double* momentum = ring(component, r);
    double* energy = ring(3 + component, r);
    prefetch(gas_.velocity[component], r);
    for_each_in_row(length_, [=](Index i) {
      const double flux = a.flux[i] + b.flux[i];
      const double source = upwind(flux > 0, a.mass[i - t] + b.mass[i - t], a.mass[i] + b.mass[i]);
      const double v_crossing = crossing<Scheme>(v + i, s, flux > 0, 1 - std::abs(flux) / source);
      momentum[i] = flux * v_crossing;
      if constexpr (WithEnergy) energy[i] = flux * square(v_crossing);
    });
  }

  void update(Index r) {
    update_density(r);
    for (Index which = 0; which < scalar_count(); ++which) update_scalar(which, r);
    for (const Axis component : all_axes)
      sweep_.lost_energy != nullptr ? update_velocity<true>(component, r) : update_velocity<false>(component, r);
  }

  void update_density(Index r) {
    const Index t = scratch_step_;
    const Carrier old = present_ + r * length_;
    const double* inverse_volume = metric_.inverse_volume.data();
    double* rho = row(gas_.density, r);
    double* inverse_mass = inverse_mass_;
    for_each_in_row(length_, [=](Index i) {
      const double gain = old.flux[i] - old.flux[i + t];
      rho[i] += gain * inverse_volume[i];
      inverse_mass[i] = 1 / (old.mass[i] + gain);
    });
  }

  void update_scalar(Index which, Index r) {
    const double* mass = present_.mass + r * length_;
    const double* inverse_mass = inverse_mass_;
    const double* in = ring(6 + which, r);
    const double* out = ring_above(6 + which, r);
    double* q = row(scalar(which), r);
    for_each_in_row(length_, [=](Index i) { q[i] = multiply_add(mass[i], q[i], in[i] - out[i]) * inverse_mass[i]; });
  }

  template <bool WithEnergy>
  void update_velocity(Axis component, Index r) {
    const Index t = scratch_step_;
    const Carrier a = present_ + r * length_;
    const Carrier b = behind(component, r);
    const double* in = ring(component, r);
    const double* out = ring_above(component, r);
    const double* energy_in = ring(3 + component, r);
    const double* energy_out = ring_above(3 + component, r);
    double* v = row(gas_.velocity[component], r);
    double* lost = WithEnergy ? row((*sweep_.lost_energy)[component], r) : nullptr;
    for_each_in_row(length_, [=](Index i) {
      const double mass = a.mass[i] + b.mass[i];
      const double new_mass = mass + ((a.flux[i] + b.flux[i]) - (a.flux[i + t] + b.flux[i + t]));
      const double new_v = multiply_add(mass, v[i], in[i] - out[i]) / new_mass;
      if constexpr (WithEnergy)
        lost[i] += (mass * square(v[i]) + (energy_in[i] - energy_out[i]) - new_mass * square(new_v)) / 4;
      v[i] = new_v;
    });
  }

  const Sweep& sweep_;
  const mesh::Block& block_;
  const mesh::Metric& metric_;
  mesh::Gas& gas_;
  const Index length_;
  const Index step_;          // to the next cell along the sweep, in a field
  const Index scratch_step_;  // and in a scratch sheet
  const Range rows_;
  const Range faces_;
  Index sheet_start_ = 0;
  Carrier present_{}, previous_{};
  double* staying_;
  double* inverse_mass_;
  double* rings_;
};

}  // namespace

Index Sweep::scratch_size(const mesh::Block& block, Index field_count) {
  return 4 * std::max(sheet_size(block, Y), sheet_size(block, Z)) +
         (2 + (field_count + 2) * ring_rows) * block.row_length();
}

void Sweep::run(mesh::Level& level, Advection advection, double* scratch) const {
  switch (advection) {
    case Advection::donor_cell: return Sweeper<DonorCell>(*this, level, scratch).run();
    case Advection::van_leer: return Sweeper<VanLeer>(*this, level, scratch).run();
    case Advection::ppa: return Sweeper<PiecewiseParabolic>(*this, level, scratch).run();
  }
}

}  // namespace phanes::hydro

#include "phanes/hydro/sweep.hpp"

#include "phanes/hydro/advection.hpp"
#include "phanes/mesh/loops.hpp"

namespace phanes::hydro {
namespace {

using Carrier = SweepScratch::Carrier;
using mesh::row_kernel;
constexpr Index band = SweepScratch::band;
constexpr Index longest_reach = PiecewiseParabolic::reach;

// With a spare row at either end.
Index sheet_size(const mesh::Block& block) {
  return (std::max(block.cells[Y], block.cells[Z]) + 2 * std::ranges::max(block.ghosts) + 2) * block.row_length();
}

Range needed(const Sweep& sweep, const mesh::Block& block, Axis axis) {
  return block.with_ghosts(axis, axis == sweep.axis || sweep.already_swept[axis] ? 1 : block.ghosts[axis]);
}

// Loads the cells that lie some way along an axis.
template <bool AlongX>
struct Along {
  Index stride;

  template <int Cells>
  Lanes at(const double* place) const {
    return AlongX ? load_beside<Cells>(place) : Lanes::load(place + Cells * stride);
  }
};

// What crosses the lower faces of the cells at q.
template <class Scheme, bool AlongX>
Lanes crossing(const double* q, Along<AlongX> along, Lanes::Mask from_below, Lanes staying) {
  const auto upwind = [&]<int Ahead>(std::integral_constant<int, Ahead>) {
    return choose(from_below, along.template at<Ahead - 1>(q), along.template at<-Ahead>(q));
  };
  return Scheme::crossing(upwind, staying);
}

// One thread's part of a sweep. It works through a sheet in bands of rows, one quantity after another, so that what it
// needs stays in the first-level cache. A row is updated once the fluxes that read it are known.
template <class Scheme, bool AlongX>
class Sweeper {
 public:
  Sweeper(const Sweep& sweep, mesh::Level& level, SweepScratch& scratch)
      : sweep_(sweep),
        block_(level.block()),
        metric_(level.grid.metric),
        gas_(level.gas),
        scratch_(scratch),
        length_(block_.row_length()),
        in_field_{block_.stride[sweep.axis]},
        row_stride_(block_.stride[sweep.row_axis()]),
        in_scratch_{length_},
        rows_(needed(sweep, block_, sweep.row_axis())),
        faces_{rows_.begin, rows_.end + (sweep.axis == X ? 0 : 1)} {}

  // The velocity across the sheets needs the sheet before. For a thread's first that is another's, so it has to wait.
  void sweep_sheet(Index sheet, Index count_so_far) {
    begin_sheet(sheet, scratch_.carriers[count_so_far == 0 ? 0 : 1 + count_so_far % 2], scratch_.last);
    scratch_.last = present_;
    for_each_band([&](Range faces, Range rows) {
      transport_mass(faces, rows);
      transport_scalar(gas_.energy, 6, faces, rows);
      for (std::size_t s = 0; s < gas_.fractions.size(); ++s) transport_scalar(gas_.fractions[s], 7 + s, faces, rows);
      for (const Axis component : all_axes)
        if (count_so_far > 0 || component != sweep_.stack_axis() || block_.is_flat(component))
          transport_velocity(component, faces, rows);
    });
  }

  void finish_first_sheet(Index sheet, const Carrier& sheet_before) {
    begin_sheet(sheet, scratch_.carriers[0], sheet_before);
    for_each_band([&](Range faces, Range rows) { transport_velocity(sweep_.stack_axis(), faces, rows); });
  }

 private:
  static constexpr Index lag = Scheme::reach;

  // The fluxes of one quantity through the faces of a band, and through the last few of the band before. Only those
  // last few are the quantity's own. The rest share their rows with other quantities, to save room in the cache.
  struct Fluxes {
    double *earlier, *shared, *last;
    Index first_face;
    Index length;

    double* operator[](Index face) const {
      const Index row = face - first_face;
      if (!AlongX && row < 0) return earlier + (row + lag) * length;
      return AlongX || row < band - lag ? shared + row * length : last + (row - (band - lag)) * length;
    }
  };

  // What cells gain from the fluxes through their lower faces, and those of the next row.
  static Lanes gain(const double* in, const double* next_row, Index i) {
    return at(in + i) - (AlongX ? load_beside<1>(in + i) : at(next_row + i));
  }

  void begin_sheet(Index sheet, const Carrier& own, const Carrier& before) {
    sheet_ = sheet;
    sheet_start_ = sweep_.axis == Z ? block_.row_start(sheet, 0) : block_.row_start(0, sheet);
    present_ = own;
    previous_ = before;
  }

  template <class Body>
  void for_each_band(Body body) const {
    const Index behind = AlongX ? 0 : lag;  // along x, rows do not read each other
    for (Index r = rows_.begin; r < rows_.end + behind; r += band)
      body(Range{r, std::min(r + band, faces_.end)},
           Range{std::max(r - behind, rows_.begin), std::min(r + band - behind, rows_.end)});
  }

  double* row(mesh::Field& field, Index r) const { return &field[sheet_start_ + r * row_stride_]; }

  // Where the next band will read, which at the end of a sheet is in the next one.
  const double* upcoming(mesh::Field& field, Index r) const {
    const Index ahead = r + band + lag;
    const Index rows = faces_.size() + lag;
    return ahead < faces_.end + lag ? row(field, ahead) : row(field, ahead - rows) + block_.stride[sweep_.stack_axis()];
  }

  // Slots 0 to 2 are for momentum, 3 to 5 for kinetic energy, and the rest for the scalars.
  Fluxes fluxes(std::size_t slot, Range faces) const {
    const Index shared = (band + 1) * length_;
    const Index turn = (faces.begin - rows_.begin) / band % 2;
    const auto own = [&](Index which) {
      return scratch_.fluxes + 2 * shared + (2 * static_cast<Index>(slot) + which) * lag * length_;
    };
    return {own(1 - turn), scratch_.fluxes + (slot / 3 == 1 ? shared : 0), own(turn), faces.begin, length_};
  }

  // The cells on the other side of a velocity's faces, or along x the same cells, to be shifted as they are loaded.
  Carrier behind(Axis component, Index r) const {
    if (block_.is_flat(component) || component == X) return present_ + r * length_;
    return component == sweep_.stack_axis() ? previous_ + r * length_ : present_ + (r - 1) * length_;
  }

  // Calls note(reading, r, i) for the gauges' faces in these rows, where i is the place in the padded row. For what
  // passes a cell's centre, the place is that of the face above it.
  template <class Note>
  void report(Index quantity, Range faces, Note note, bool at_centres = false) const {
    for (Gauge* gauge : sweep_.gauges) {
      Index3 shift{};
      shift[sweep_.axis] = at_centres && gauge->side == mesh::lower ? 1 : 0;
      const mesh::Box box = mesh::shifted(gauge->latest.box, shift);
      if (!box[sweep_.stack_axis()].contains(sheet_)) continue;
      mesh::View<double> readings = gauge->latest[quantity];
      readings.corner = mesh::corner(box);
      const Range rows = box[sweep_.row_axis()];
      for (Index r = std::max(faces.begin, rows.begin); r < std::min(faces.end, rows.end); ++r)
        for (Index i = box[X].begin; i < box[X].end; ++i)
          note(sweep_.axis == Z ? readings(i, sheet_, r) : readings(i, r, sheet_), r, i + block_.ghosts[X]);
    }
  }

  template <int Shift>
  void report_momentum(Axis component, Range faces, const Fluxes& momentum) const {
    const auto flux = [&](Index r, Index i) {
      return present_.flux[r * length_ + i] + behind(component, r).flux[i + Shift];
    };
    const Index quantity = Index{Gauge::momentum} + component;
    if (component != sweep_.axis)
      return report(quantity, faces, [&](double& velocity, Index r, Index i) {
        velocity = flux(r, i) != 0 ? momentum[r][i] / flux(r, i) : row(gas_.velocity[component], r)[i];
      });
    report(
        quantity, faces, [&](double& passed, Index r, Index i) { passed = momentum[r][i] / 2; }, true);
    report(
        Gauge::central_mass, faces, [&](double& passed, Index r, Index i) { passed = flux(r, i) / 2; }, true);
    report(Gauge::acceleration, faces,
           [&](double& gain, Index r, Index i) { gain = -row(gas_.velocity[component], r)[i]; });
  }

  // Eq. 25.
  void transport_mass(Range faces, Range rows) {
    const Along<AlongX> field = in_field_;
    const Along<AlongX> scratch = in_scratch_;
    const Lanes drift = sweep_.drift;
    const double* volume = metric_.volume.data();
    const double* area = metric_.area[sweep_.axis].data();
    const double* inverse_width = metric_.inverse_width[sweep_.axis].data();
    for (Index r = faces.begin; r < faces.end; ++r) {
      const double* rho = row(gas_.density, r);
      const double* next = upcoming(gas_.density, r);
      const double* v = row(gas_.velocity[sweep_.axis], r);
      const Carrier out = present_ + r * length_;
      row_kernel(length_, [=](Index i) {
        prefetch(next + i);
        const Lanes travel = at(v + i) * drift;
        const Lanes::Mask from_below = travel > 0;
        const Lanes swept = magnitude(travel) * choose(from_below, load_beside < AlongX ? -1 : 0 > (inverse_width + i),
                                                       at(inverse_width + i));
        const Lanes rho_crossing = crossing<Scheme>(rho + i, field, from_below, 1 - swept);
        const Lanes share = swept / choose(from_below, field.template at<-1>(rho + i), at(rho + i));
        (at(rho + i) * at(volume + i)).store(out.mass + i);
        (rho_crossing * travel * at(area + i)).store(out.flux + i);
        multiply_add(-share, rho_crossing, 1).store(out.staying + i);
      });
    }
    report(Gauge::mass, faces, [&](double& passed, Index r, Index i) { passed = present_.flux[r * length_ + i]; });
    const double* inverse_volume = metric_.inverse_volume.data();
    for (Index r = rows.begin; r < rows.end; ++r) {
      const Carrier old = present_ + r * length_;
      double* rho = row(gas_.density, r);
      double* inverse_mass = scratch_.inverse_mass + (r - rows.begin) * length_;
      row_kernel(length_, [=](Index i) {
        const Lanes gained = at(old.flux + i) - scratch.template at<1>(old.flux + i);
        multiply_add(gained, at(inverse_volume + i), at(rho + i)).store(rho + i);
        (1 / (at(old.mass + i) + gained)).store(inverse_mass + i);
      });
    }
  }

  // Eqs. 26 and 28. Interpolating in mass rather than in length keeps what stays behind positive.
  void transport_scalar(mesh::Field& field, std::size_t slot, Range faces, Range rows) {
    const Along<AlongX> along = in_field_;
    const Fluxes flow = fluxes(slot, faces);
    for (Index r = faces.begin; r < faces.end; ++r) {
      const double* q = row(field, r);
      const double* next = upcoming(field, r);
      const Carrier by = present_ + r * length_;
      double* out = flow[r];
      row_kernel(length_, [=](Index i) {
        prefetch(next + i);
        const Lanes flux = at(by.flux + i);
        (flux * crossing<Scheme>(q + i, along, flux > 0, at(by.staying + i))).store(out + i);
      });
    }
    report(slot == 6 ? Index{Gauge::energy} : Gauge::species + static_cast<Index>(slot - 7), faces,
           [&](double& passed, Index r, Index i) { passed = flow[r][i]; });
    for (Index r = rows.begin; r < rows.end; ++r) {
      const double* mass = present_.mass + r * length_;
      const double* inverse_mass = scratch_.inverse_mass + (r - rows.begin) * length_;
      double* q = row(field, r);
      row_kernel(length_, [=, in = flow[r], next_in = flow[r + 1]](Index i) {
        (multiply_add(at(mass + i), at(q + i), gain(in, next_in, i)) * at(inverse_mass + i)).store(q + i);
      });
    }
  }

  void transport_velocity(Axis component, Range faces, Range rows) {
    const bool shifts = component == X && !block_.is_flat(X);
    if (sweep_.lost_energy != nullptr) {
      shifts ? transport_momentum<true, -1>(component, faces, rows)
             : transport_momentum<true, 0>(component, faces, rows);
    } else {
      shifts ? transport_momentum<false, -1>(component, faces, rows)
             : transport_momentum<false, 0>(component, faces, rows);
    }
  }

  // Eq. 27. A velocity's control volume is half of each of two cells; the halves cancel, so masses here are twice that.
  template <bool WithEnergy, int Shift>
  void transport_momentum(Axis component, Range faces, Range rows) {
    const Along<AlongX> field = in_field_;
    const Along<AlongX> scratch = in_scratch_;
    const Index t = length_;
    const Fluxes momentum = fluxes(component, faces);
    const Fluxes energy = WithEnergy ? fluxes(3 + component, faces) : momentum;
    for (Index r = faces.begin; r < faces.end; ++r) {
      const double* v = row(gas_.velocity[component], r);
      const double* next = upcoming(gas_.velocity[component], r);
      const Carrier a = present_ + r * length_;
      const Carrier b = behind(component, r);
      row_kernel(length_, [=, momentum_out = momentum[r], energy_out = energy[r]](Index i) {
        prefetch(next + i);
        const Lanes flux = at(a.flux + i) + load_beside<Shift>(b.flux + i);
        const Lanes v_crossing =
            crossing<Scheme>(v + i, field, flux > 0, 0.5 * (at(a.staying + i) + load_beside<Shift>(b.staying + i)));
        (flux * v_crossing).store(momentum_out + i);
        if constexpr (WithEnergy) (flux * square(v_crossing)).store(energy_out + i);
      });
    }
    if (!sweep_.gauges.empty()) report_momentum<Shift>(component, faces, momentum);
    for (Index r = rows.begin; r < rows.end; ++r) {
      const Carrier a = present_ + r * length_;
      const Carrier b = behind(component, r);
      double* v = row(gas_.velocity[component], r);
      double* lost = WithEnergy ? row((*sweep_.lost_energy)[component], r) : nullptr;
      row_kernel(length_, [=, in = momentum[r], next_in = momentum[r + 1], energy_in = energy[r],
                           next_energy_in = energy[r + 1]](Index i) {
        const Lanes mass = at(a.mass + i) + load_beside<Shift>(b.mass + i);
        const Lanes outflow = scratch.template at<1>(a.flux + i) +
                              (AlongX ? load_beside<Shift + 1>(b.flux + i) : load_beside<Shift>(b.flux + i + t));
        const Lanes new_mass = mass + ((at(a.flux + i) + load_beside<Shift>(b.flux + i)) - outflow);
        const Lanes new_v = multiply_add(mass, at(v + i), gain(in, next_in, i)) / new_mass;
        if constexpr (WithEnergy) {
          const Lanes carried = mass * square(at(v + i)) + gain(energy_in, next_energy_in, i);
          multiply_add(0.25, carried - new_mass * square(new_v), at(lost + i)).store(lost + i);
        }
        new_v.store(v + i);
      });
    }
    if (component == sweep_.axis)
      report(Gauge::acceleration, rows,
             [&](double& gain, Index r, Index i) { gain += row(gas_.velocity[component], r)[i]; });
  }

  const Sweep& sweep_;
  const mesh::Block& block_;
  const mesh::Metric& metric_;
  mesh::Gas& gas_;
  SweepScratch& scratch_;
  const Index length_;
  const Along<AlongX> in_field_;
  const Index row_stride_;
  const Along<AlongX> in_scratch_;
  const Range rows_;
  const Range faces_;
  Index sheet_ = 0;
  Index sheet_start_ = 0;
  Carrier present_{}, previous_{};
};

template <class Scheme>
void run(const std::vector<Sweep>& sweeps, mesh::Level& level, std::vector<SweepScratch>& scratch) {
  const std::size_t thread = omp_get_thread_num();
  const auto with_sweeper = [&](std::size_t i, auto use) {
    SweepScratch& own = scratch[2 * thread + i];
    sweeps[i].axis == X ? use(Sweeper<Scheme, true>(sweeps[i], level, own))
                        : use(Sweeper<Scheme, false>(sweeps[i], level, own));
  };
  const Range all = needed(sweeps[0], level.block(), sweeps[0].stack_axis());
  const Index working = std::min<Index>(omp_get_num_threads(), all.size());
  const Range own = static_cast<Index>(thread) < working ? all.part(static_cast<Index>(thread), working) : Range{};
  for (Index sheet = own.begin; sheet < own.end; ++sheet)
    for (std::size_t i = 0; i < sweeps.size(); ++i)
      with_sweeper(i, [&](auto&& sweeper) { sweeper.sweep_sheet(sheet, sheet - own.begin); });
#pragma omp barrier
  // The very first sheet is of ghosts, whose faces below it nothing reads.
  for (std::size_t i = 0; i < sweeps.size() && thread > 0 && own.size() > 0; ++i)
    with_sweeper(i, [&](auto&& sweeper) { sweeper.finish_first_sheet(own.begin, scratch[2 * (thread - 1) + i].last); });
}

}  // namespace

Index SweepScratch::size(const mesh::Block& block, Index field_count) {
  return 9 * sheet_size(block) + (band + 2 * (band + 1) + 2 * (field_count + 2) * longest_reach) * block.row_length();
}

SweepScratch::SweepScratch(const mesh::Block& block, Index field_count) : memory(size(block, field_count)) {
  const Index sheet = sheet_size(block);
  double* row_zero = memory.data() + (std::ranges::max(block.ghosts) + 1) * block.row_length();
  for (Index i = 0; i < 3; ++i) carriers[i] = Carrier{row_zero, row_zero + sheet, row_zero + 2 * sheet} + 3 * i * sheet;
  inverse_mass = memory.data() + 9 * sheet;
  fluxes = inverse_mass + band * block.row_length();
}

void run_sweeps(const std::vector<Sweep>& sweeps, mesh::Level& level, Advection advection,
                std::vector<SweepScratch>& scratch) {
  switch (advection) {
    case Advection::donor_cell: return run<DonorCell>(sweeps, level, scratch);
    case Advection::van_leer: return run<VanLeer>(sweeps, level, scratch);
    case Advection::ppa: return run<PiecewiseParabolic>(sweeps, level, scratch);
  }
}

}  // namespace phanes::hydro

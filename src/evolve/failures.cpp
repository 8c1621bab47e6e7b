#include "phanes/evolve/failures.hpp"

#include <fmt/ranges.h>

#include "phanes/core/errors.hpp"
#include "phanes/hydro/courant.hpp"

namespace phanes::evolve {
namespace {

constexpr std::array stage_names{"source", "cooling", "transport", "chemistry", "gravity"};
constexpr Index nowhere = std::numeric_limits<Index>::max();

struct Culprit {
  double rate = -1;
  Index3 cell{};

  void consider(double candidate, const Index3& at) {
    if (candidate > rate) *this = {candidate, at};
  }
};

Culprit fastest_cell(const mesh::Level& level, const hydro::Settings& hydro, Limit limit) {
  const mesh::Block& block = level.block();
  const hydro::Courant courant(level, hydro);
  Culprit culprit;
  for (Index row = 0; row < block.row_count(); ++row) {
    for (Index first = block.first_of_row(row), n = first; n < first + block.cells[X]; ++n) {
      double signal = 0;
      double viscous = 0;
      if (limit == Limit::free_fall) {
        for (const Axis axis : all_axes)
          signal +=
              level.potential[n + block.next(axis)] - 2 * level.potential[n] + level.potential[n - block.next(axis)];
      } else {
        const hydro::Rates rates = courant(n, n % block.row_length());
        signal = rates.signal.first();
        viscous = rates.viscous.first();
      }
      culprit.consider(limit == Limit::viscosity ? viscous : signal, block.cell_at(n));
    }
  }
  return culprit;
}

Culprit fastest_particle(const mesh::Geometry& geometry, const particles::Particles& dark_matter) {
  Culprit culprit;
  for (Index i = 0; i < dark_matter.size(); ++i) {
    const particles::Particle p = dark_matter.get(i);
    Index3 cell;
    for (const Axis axis : all_axes) {
      const auto index = static_cast<Index>(p.position[axis] * static_cast<double>(geometry.refinement(axis)));
      cell[axis] = std::clamp<Index>(index - geometry.first[axis], 0, geometry.cells[axis] - 1);
    }
    culprit.consider(std::hypot(p.velocity[X], p.velocity[Y], p.velocity[Z]), cell);
  }
  return culprit;
}

}  // namespace

void Failures::note(Stage stage, const mesh::InvalidCell& invalid_cell, const std::string& advice) {
  if (!first_) first_ = {stage, invalid_cell, advice};
}

void Failures::look_for_invalid_cell(Stage stage) {
  if (first_ || !level_.contents.has_gas()) return;
  if (const auto invalid_cell = mesh::find_invalid_cell(level_))
    note(stage, *invalid_cell, " A lower time.courant may help.");
}

std::string Failures::name_of(const Index3& cell) const {
  const int level = level_.geometry().level;
  return fmt::format("cell ({}){}", fmt::join(cell, ", "), level == 0 ? "" : fmt::format(" of level {}", level));
}

Index Failures::order_of(const Index3& cell) const {
  const Index3& n = level_.geometry().cells;
  return flat_index(cell, n);
}

void Failures::raise(const Clock& clock) {
  look_for_invalid_cell(transport);  // the last stage that could have left the gas so unnoticed
  note(gravity, {corner(level_.block().box), "the potential or an energy is too large for a number"});
  const parallel::Communicator& ranks = level_.communicator();
  const Failure& failure = first_.value();
  const Index order = failure.stage * product(level_.geometry().cells) + order_of(failure.invalid_cell.cell);
  const bool is_first = ranks.min(order) == order;
  ranks.together([&] {
    if (is_first)
      throw Error("Step {} failed in the {} stage: in {}, {}.{}", clock.step, stage_names[failure.stage],
                  name_of(failure.invalid_cell.cell), failure.invalid_cell.what, failure.advice);
  });
  throw Error("Step {} failed.", clock.step);
}

void Failures::raise_collapse(const hydro::Settings& hydro, Index root_step, const LimitedStep& step,
                              const particles::Particles& dark_matter) {
  const parallel::Communicator& ranks = level_.communicator();
  const Culprit culprit = step.limit == Limit::particles ? fastest_particle(level_.geometry(), dark_matter)
                                                         : fastest_cell(level_, hydro, step.limit);
  const Index order = ranks.min(ranks.max(culprit.rate) == culprit.rate ? order_of(culprit.cell) : nowhere);
  const Index3& n = level_.geometry().cells;
  throw Error("Step {} failed in the time-step stage: the step has collapsed to {:.3g} s, by the {} limit in {}.",
              root_step, step.dt, limit_names[static_cast<std::size_t>(step.limit)], name_of(cell_of(order, n)));
}

}  // namespace phanes::evolve

#include "phanes/gravity/cyclic_tridiagonal.hpp"

#include "phanes/mesh/vector_loop.hpp"

namespace phanes::gravity {
namespace {

constexpr Index widest_bundle = 128;
constexpr Index worth_a_message = 1024;  // lines

}  // namespace

// The Green's function falls by a constant factor, `decay`, from cell to cell.
CyclicTridiagonal::CyclicTridiagonal(const mesh::Grid& grid, const fft::Pencils& pencils,
                                     const std::function<double(Index, Index)>& screening, double scale)
    : ranks_(grid.communicator), length_(grid.geometry.cells[Z]), scale_(scale) {
  const fft::Pencils::View& planes = pencils.planes();
  if (volume(planes.box) == 0) return;
  const Index width = planes.box[X].size();
  const Index count = width * planes.box[Y].size();
  for (mesh::Array<double>* array : {&decay_, &all_laps_, &of_uniform_, &uniform_, &carried_})
    *array = mesh::Array<double>(count + Lanes::count);
  for (Index line = 0; line < count; ++line) {
    const double lambda = larger(screening(planes.box[X].begin + line % width, line / width), least_screening);
    decay_[line] = 2 / (2 + lambda + std::sqrt(lambda * (lambda + 4)));
    all_laps_[line] = 1 / (1 - std::pow(decay_[line], length_));
    of_uniform_[line] = scale / lambda;
  }
  const Index unbroken = planes.stride[Y] == width ? count : width;
  for (Index row = 0; row < count / unbroken; ++row)
    for (Index i = 0; i < unbroken; i += widest_bundle)
      bundles_.push_back(
          {row * planes.stride[Y] + i, {row * unbroken + i, row * unbroken + std::min(i + widest_bundle, unbroken)}});

  const std::vector<int> column = pencils.ranks_along_z();
  const Index size = std::ssize(column);
  const Index place = std::ranges::find(column, ranks_.rank()) - column.begin();
  below_ = column[(place + size - 1) % size];
  above_ = column[(place + 1) % size];
  if (size > 1) relays_ = std::clamp<Index>(count / worth_a_message, 1, 4 * size);
}

void CyclicTridiagonal::solve(const fft::Pencils::View& planes) {
  if (relays_ > 0) return unrolled<4>([&](auto lap) { relay<static_cast<Lap>(lap())>(planes); });
#pragma omp parallel for
  for (const Bundle& bundle : bundles_) unrolled<4>([&](auto lap) { run<static_cast<Lap>(lap())>(planes, bundle); });
}

// A line's first value is solved for apart, so that a uniform line stays exactly so.
template <CyclicTridiagonal::Lap lap>
[[gnu::flatten]] void CyclicTridiagonal::run(const fft::Pencils::View& planes, const Bundle& bundle) {
  constexpr bool upward = lap < first_down;
  const Index count = bundle.lines.size();
  const double* decay = &decay_[bundle.lines.begin];
  const double* of_uniform = &of_uniform_[bundle.lines.begin];
  double* uniform = &uniform_[bundle.lines.begin];
  double* carried = &carried_[bundle.lines.begin];
  const Range own = planes.box[Z];
  const Index step = upward ? planes.stride[Z] : -planes.stride[Z];
  double* values = planes.origin + bundle.in_plane + (upward ? 0 : (own.size() - 1) * planes.stride[Z]);
  if (upward ? own.begin == 0 : own.end == length_) {
    if (lap == first_up) std::copy_n(values, count, uniform);
    for (Index i = 0; i < count; ++i)
      carried[i] = lap == first_up || lap == first_down ? 0 : carried[i] * all_laps_[bundle.lines.begin + i];
  }
  const double scale = scale_;
  for (Index k = 0; k < own.size(); ++k, values += step) {
    mesh::for_vectors_of(count, [&](Index i, auto lanes) {
      const Lanes source = upward ? lanes.load(values + i) - lanes.load(uniform + i) : lanes.load(values + i);
      const Lanes sum = multiply_add(at(decay + i), lanes.load(carried + i), source);
      lanes.store(sum, carried + i);
      if constexpr (lap == second_up) lanes.store(sum, values + i);
      if constexpr (lap == second_down)
        lanes.store(multiply_add(scale * at(decay + i), sum, lanes.load(uniform + i) * at(of_uniform + i)), values + i);
    });
  }
}

// The next rank works on some lines while this one goes on with others.
template <CyclicTridiagonal::Lap lap>
void CyclicTridiagonal::relay(const fft::Pencils::View& planes) {
  constexpr bool upward = lap < first_down;
  constexpr bool is_first = lap == first_up || lap == first_down;
  const bool at_bottom = planes.box[Z].begin == 0;
  const bool at_top = planes.box[Z].end == length_;
  const bool begins = upward ? at_bottom : at_top;
  const bool ends = upward ? at_top : at_bottom;
  for (Index relay = 0; relay < relays_; ++relay) {
    const Range part = Range{0, std::ssize(bundles_)}.part(relay, relays_);
    const Index first = bundles_[part.begin].lines.begin;
    const auto count = static_cast<int>(bundles_[part.end - 1].lines.end - first);
    const auto receive = [&](mesh::Array<double>& array) {
      MPI_Irecv(&array[first], count, MPI_DOUBLE, upward ? below_ : above_, fft::Pencils::tag, ranks_.handle(),
                &receipts_.emplace_back());
    };
    const auto send = [&](const mesh::Array<double>& array) {
      MPI_Isend(&array[first], count, MPI_DOUBLE, upward ? above_ : below_, fft::Pencils::tag, ranks_.handle(),
                &sends_.emplace_back());
    };
    if (lap == first_up && !begins) receive(uniform_);
    if (!(is_first && begins)) receive(carried_);
    ranks_.wait(receipts_);
#pragma omp parallel for
    for (Index b = part.begin; b < part.end; ++b) run<lap>(planes, bundles_[b]);
    if (lap == first_up && !ends) send(uniform_);
    if (is_first || !ends) send(carried_);
  }
  ranks_.wait(sends_);
}

}  // namespace phanes::gravity

#include "phanes/analysis/spheres.hpp"

#include "phanes/analysis/cells.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/parallel/redistribute.hpp"
#include "phanes/parallel/threads.hpp"

namespace phanes::analysis {
namespace {

constexpr double radius_tolerance = 1e-4;
constexpr int most_rounds = 200;

// Masses are summed as whole quanta, so that the order does not matter.
constexpr double quanta_in_first_mass = 0x1p36;

constexpr double warmest_cold_gas = 400;
constexpr double least_cold_density = 100 * constants::hydrogen_mass / 0.76;

// Cells at the surface of a sphere are cut into pieces, so many to its radius if that takes few enough.
constexpr double pieces_per_radius = 6;
constexpr double most_pieces_per_cell = 8;

mesh::Array<PointTree::Point> weighted_points(const PeriodicBox& box, const particles::Particles& particles) {
  mesh::Array<PointTree::Point> points(particles.size());
#pragma omp parallel for
  for (Index i = 0; i < particles.size(); ++i)
    points[i] = {box.rounded(particles.get(i).position), particles.mass[i], i};
  return points;
}

// The cells that a sphere may touch. Its centre is in the grid's coordinates.
Box cells_near(const mesh::Geometry& grid, const Vec3& centre, double radius) {
  Box near;
  for (const Axis axis : all_axes) {
    const double reach = radius / grid.spacing(axis) + 0.5;
    near[axis] = {static_cast<Index>(std::floor(centre[axis] - reach)),
                  static_cast<Index>(std::ceil(centre[axis] + reach))};
  }
  return near;
}

double gas_per_dark_mass(const Cosmology& cosmology) {
  const double omega_dark = cosmology.omega_matter - cosmology.omega_baryon;
  return omega_dark > 0 ? cosmology.omega_baryon / omega_dark : 0;
}

}  // namespace

struct SphereMasses::Question {
  int asker;
  Index sphere;
  Vec3 centre;
  double radius;
  double quantum;
  Index grid = 0;  // whose coordinates the centre is in. Above 0, it is only about the gas
};

struct SphereMasses::Answer {
  Index sphere = 0;
  Index dark_quanta = 0;
  Index gas_quanta = 0;
};

SphereMasses::SphereMasses(const io::Source& source, const PeriodicBox& box)
    : source_(source),
      box_(box),
      particles_(box, weighted_points(box, source.dark_matter())),
      gas_density_(source.has("density") ? on_all_grids(source, "density") : std::vector<mesh::Field>()),
      cell_volume_(source.grid().geometry.cell_volume() * cube(source.header().a())),
      gas_per_dark_mass_(gas_per_dark_mass(source.header().cosmology.value())) {
  for (Index grid = 0; grid < std::ssize(gas_density_); ++grid) covered_.push_back(source.covered(grid));
}

// Calls ask(rank, question) for the ranks of the nested grids that a sphere meets, once for each periodic image.
template <class Ask>
void SphereMasses::ask_nested_grids(const Question& question, Ask ask) const {
  for (Index grid = 1; grid < std::ssize(gas_density_); ++grid) {
    const mesh::Geometry& geometry = source_.grid(grid).geometry;
    const mesh::Decomposition& cut = source_.grid(grid).decomposition;
    Vec3 centre;
    for (const Axis axis : all_axes)
      centre[axis] = question.centre[axis] * static_cast<double>(geometry.refinement(axis)) -
                     static_cast<double>(geometry.first[axis]);
    for (int rank = 0; rank < cut.ranks(); ++rank)
      for_each_overlap(cells_near(geometry, centre, question.radius), cut.box(rank),
                       amr::periods(box_.grid().geometry, geometry), [&](const Box& /*cells*/, const Index3& shift) {
                         Question image = question;
                         image.grid = grid;
                         for (const Axis axis : all_axes)
                           image.centre[axis] = centre[axis] + static_cast<double>(shift[axis]);
                         ask(static_cast<int>(cut.team().begin) + rank, image);
                       });
  }
}

// Sends each question to the ranks that can answer part of it, and returns their reply(question), made on any thread.
template <class Reply>
auto SphereMasses::ask(const std::vector<Question>& own, Reply reply) const {
  const parallel::Communicator& ranks = box_.grid().communicator;
  parallel::Redistributor<Question> questions(ranks);
  for (Question question : own) {
    const Vec3 centre = question.centre = box_.rounded(question.centre);
    ask_nested_grids(question, [&](int rank, const Question& image) { questions.add(rank, image); });
    box_.for_each_image(centre, question.radius + std::ranges::max(box_.spacing()),
                        [&](const PeriodicBox::Image& image) {
                          question.centre = image.place;
                          questions.add(image.rank, question);
                        });
  }
  const std::vector<Question> asked = questions.deliver();
  using Result = std::invoke_result_t<Reply, Question>;
  std::vector<Result> results(asked.size());
  parallel_for(std::ssize(asked), [&](Index i) { results[i] = reply(asked[i]); });
  parallel::Redistributor<Result> replies(ranks);
  for (std::size_t i = 0; i < asked.size(); ++i) replies.add(asked[i].asker, results[i]);
  return replies.deliver();
}

void SphereMasses::fit(std::vector<Sphere>& spheres, double density) const {
  const double largest = std::ranges::min(box_.grid().geometry.size) / 2;
  const auto radius_of = [=](double mass) {
    return smaller(std::cbrt(3 * mass / (4 * constants::pi * density)), largest);
  };
  std::vector<Index> unsettled;
  std::vector<double> quanta;
  for (Sphere& sphere : spheres) {
    if (sphere.dark_mass > 0) unsettled.push_back(std::ssize(quanta));
    quanta.push_back(sphere.dark_mass / quanta_in_first_mass);
    sphere.radius = radius_of(sphere.dark_mass * (1 + gas_per_dark_mass_));
  }
  for (int round = 0; round < most_rounds && box_.grid().communicator.sum(std::ssize(unsettled)) > 0; ++round) {
    weigh(spheres, unsettled, quanta);
    std::erase_if(unsettled, [&](Index i) {
      Sphere& sphere = spheres[i];
      if (sphere.dark_mass == 0) sphere.gas_mass = 0;
      const double before = std::exchange(sphere.radius, radius_of(sphere.mass()));
      return sphere.radius == 0 || std::abs(sphere.radius - before) < radius_tolerance * before;
    });
  }
}

// Calls body(cell, its offset from the centre in cells) for this rank's exposed cells that the sphere may touch.
template <class Body>
void SphereMasses::for_each_cell_near(const Question& question, Body body) const {
  const mesh::Grid& grid = source_.grid(question.grid);
  const Box near = intersection(cells_near(grid.geometry, question.centre, question.radius), grid.block.box);
  std::vector<Box> covered = covered_[question.grid];
  std::erase_if(covered, [&](const Box& box) { return volume(intersection(box, near)) == 0; });
  for_each_in(near, [&](const Index3& cell) {
    const auto offset = [&](Axis axis) { return static_cast<double>(cell[axis]) + 0.5 - question.centre[axis]; };
    if (std::ranges::none_of(covered, [&](const Box& box) { return contains(box, cell); }))
      body(cell, Vec3{offset(X), offset(Y), offset(Z)});
  });
}

std::vector<SphereContents> SphereMasses::inspect(const std::vector<Sphere>& spheres, double heavy) const {
  struct Finding {
    Index sphere = 0;
    SphereContents contents{};
    Index cold_quanta = 0;
  };
  const auto is_higher = [](const SphereContents& a, const SphereContents& b) {
    return std::tie(a.peak_density, a.peak.grid, a.peak.cell) > std::tie(b.peak_density, b.peak.grid, b.peak.cell);
  };
  const parallel::Communicator& ranks = box_.grid().communicator;
  const Fields temperature =
      source_.has("temperature") && !gas_density_.empty() ? on_all_grids(source_, "temperature") : Fields();
  std::vector<Question> own;
  for (const Sphere& sphere : spheres)
    own.push_back(
        {ranks.rank(), std::ssize(own), sphere.centre, sphere.radius, larger(sphere.mass(), 1) / quanta_in_first_mass});
  const auto look_into = [&](const Question& question) {
    Finding found{.sphere = question.sphere};
    if (question.grid == 0)
      particles_.for_each_within(question.centre, question.radius, [&](const PointTree::Point& particle) {
        found.contents.heavy_particles += particle.weight > heavy ? 1 : 0;
      });
    const mesh::Grid& grid = source_.grid(question.grid);
    const double scale = std::ldexp(1.0, -grid.geometry.level);
    const auto consider = [&](const Index3& cell, const Vec3& offset) {
      if (box_.length_squared(offset) > square(question.radius / scale)) return;
      const auto value = [&](const Fields& field) { return mesh::view(grid.block, field[question.grid].data())[cell]; };
      const SphereContents here{value(gas_density_), {question.grid, cell}, 0, found.contents.heavy_particles};
      if (is_higher(here, found.contents)) found.contents = here;
      if (here.peak_density > least_cold_density && !temperature.empty() && value(temperature) < warmest_cold_gas)
        found.cold_quanta += std::llrint(here.peak_density * cell_volume_ * cube(scale) / question.quantum);
    };
    if (!gas_density_.empty()) for_each_cell_near(question, consider);
    return found;
  };
  std::vector<SphereContents> all(spheres.size());
  std::vector<Index> cold_quanta(spheres.size());
  for (const Finding& found : ask(own, look_into)) {
    SphereContents& total = all[found.sphere];
    if (is_higher(found.contents, total))
      std::tie(total.peak_density, total.peak) = std::tie(found.contents.peak_density, found.contents.peak);
    total.heavy_particles += found.contents.heavy_particles;
    total.cold_gas_mass =
        static_cast<double>(cold_quanta[found.sphere] += found.cold_quanta) * own[found.sphere].quantum;
  }
  return all;
}

void SphereMasses::weigh(std::vector<Sphere>& spheres, const std::vector<Index>& which,
                         const std::vector<double>& quanta) const {
  const parallel::Communicator& ranks = box_.grid().communicator;
  std::vector<Question> own;
  for (const Index i : which) own.push_back({ranks.rank(), i, spheres[i].centre, spheres[i].radius, quanta[i]});
  std::vector<Answer> totals(spheres.size());
  for (const Answer& part : ask(own, [&](const Question& question) { return answer(question); })) {
    totals[part.sphere].dark_quanta += part.dark_quanta;
    totals[part.sphere].gas_quanta += part.gas_quanta;
  }
  for (const Index i : which) {
    spheres[i].dark_mass = static_cast<double>(totals[i].dark_quanta) * quanta[i];
    spheres[i].gas_mass = gas_density_.empty() ? gas_per_dark_mass_ * spheres[i].dark_mass
                                               : static_cast<double>(totals[i].gas_quanta) * quanta[i];
  }
}

SphereMasses::Answer SphereMasses::answer(const Question& question) const {
  Answer result{.sphere = question.sphere, .gas_quanta = gas_density_.empty() ? 0 : gas_within(question)};
  if (question.grid > 0) return result;
  particles_.for_each_within(question.centre, question.radius, [&](const PointTree::Point& particle) {
    result.dark_quanta += std::llrint(particle.weight / question.quantum);
  });
  return result;
}

Index SphereMasses::gas_within(const Question& question) const {
  const mesh::Grid& grid = source_.grid(question.grid);
  const double scale = std::ldexp(1.0, -grid.geometry.level);
  const View<const double> density = mesh::view(grid.block, gas_density_[question.grid].data());
  Index quanta = 0;
  for_each_cell_near(question, [&](const Index3& cell, const Vec3& offset) {
    quanta += std::llrint(part_within(offset, question.radius / scale) * cell_volume_ * cube(scale) * density[cell] /
                          question.quantum);
  });
  return quanta;
}

// The part of a cell within a sphere, by its offset from the centre. Each piece of the cell fades out over its own
// width as it crosses the surface.
double SphereMasses::part_within(const Vec3& offset, double radius) const {
  const double width = std::ranges::max(box_.spacing());
  const double half_diagonal = std::sqrt(box_.length_squared({0.5, 0.5, 0.5}));
  const double depth = radius - std::sqrt(box_.length_squared(offset));
  if (std::abs(depth) >= half_diagonal) return depth > 0 ? 1 : 0;
  const double pieces = smaller(std::ceil(pieces_per_radius * width / radius), most_pieces_per_cell);
  const auto middle = [&](Axis axis, int piece) { return offset[axis] + (piece + 0.5) / pieces - 0.5; };
  double inside = 0;
  for (int k = 0; k < pieces; ++k)
    for (int j = 0; j < pieces; ++j)
      for (int i = 0; i < pieces; ++i) {
        const double distance = std::sqrt(box_.length_squared({middle(X, i), middle(Y, j), middle(Z, k)}));
        inside += std::clamp(0.5 + (radius - distance) * (pieces / width), 0.0, 1.0);
      }
  return inside / cube(pieces);
}

}  // namespace phanes::analysis

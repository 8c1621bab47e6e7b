#include "phanes/analysis/halos.hpp"

#include <limits>
#include <numeric>

#include "phanes/analysis/cells.hpp"
#include "phanes/analysis/friends.hpp"
#include "phanes/analysis/mass_function.hpp"
#include "phanes/analysis/table.hpp"
#include "phanes/core/constants.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/parallel/all_to_all.hpp"
#include "phanes/parallel/redistribute.hpp"

namespace phanes::analysis {
namespace {

constexpr double overdensity = 200;

struct Member {
  Index group, id;
  Vec3 place;
  double mass;
};

// Ids come in the order of a lattice, so they are mixed before they choose a rank or a thread.
int home_of(Index group, int homes) {
  return static_cast<int>((static_cast<std::uint64_t>(group) * 0x9E3779B97F4A7C15U >> 32U) %
                          static_cast<std::uint64_t>(homes));
}

Vec3 centre_of_mass(const PeriodicBox& box, const std::vector<Member>& members, const Vec3& near) {
  Vec3 moment{};
  double mass = 0;
  for (const Member& member : members) {
    const Vec3 offset = box.offset(near, member.place);
    for (const Axis axis : all_axes) moment[axis] += member.mass * offset[axis];
    mass += member.mass;
  }
  if (mass == 0) return near;
  return box.wrapped({near[X] + moment[X] / mass, near[Y] + moment[Y] / mass, near[Z] + moment[Z] / mass});
}

// A shrinking sphere (Power et al. 2003), which settles on the heavier part of a group that has two. It stops while
// it still holds enough particles for their centre of mass to be steady.
Vec3 find_centre(const PeriodicBox& box, std::vector<Member> members) {
  constexpr double shrinkage = 0.9;
  const std::size_t fewest = std::max<std::size_t>(members.size() / 8, 50);
  Vec3 centre = centre_of_mass(box, members, centre_of_mass(box, members, members.front().place));
  const auto distance_squared = [&](const Member& member) {
    return box.length_squared(box.offset(centre, member.place));
  };
  Vec3 densest = centre;
  for (double highest_density = 0;;) {
    const double reach = distance_squared(std::ranges::max(members, {}, distance_squared));
    // Where the density no longer rises, as in a core, a smaller sphere would only follow the noise.
    if (const double density = static_cast<double>(members.size()) / std::pow(reach, 1.5);
        density > 1.5 * highest_density) {
      highest_density = density;
      densest = centre;
    }
    std::erase_if(members, [&](const Member& member) { return distance_squared(member) >= square(shrinkage) * reach; });
    if (members.size() < fewest) return densest;
    centre = centre_of_mass(box, members, centre);
  }
}

void find_core(const PeriodicBox& box, std::vector<Member> members, Halo& halo) {
  const auto middle = members.begin() + std::ssize(members) / 2;
  std::ranges::nth_element(members, middle, {}, &Member::mass);
  halo.particle_mass = middle->mass;
  const std::size_t count = std::min(halo.core.size(), members.size());
  std::ranges::partial_sort(members, members.begin() + static_cast<Index>(count), {}, [&](const Member& member) {
    return std::pair(box.length_squared(box.offset(halo.centre, member.place)), member.id);
  });
  for (std::size_t i = 0; i < halo.core.size(); ++i) halo.core[i] = i < count ? members[i].id : -1;
}

// It takes each group's particles in the order of their ids.
std::vector<Halo> halos_of(const PeriodicBox& box, std::vector<Member> members, Index min_particles) {
  std::vector<Halo> halos;
  std::ranges::sort(members, {}, [](const Member& member) { return std::pair(member.group, member.id); });
  for (auto first = members.begin(), last = first; first != members.end(); first = last) {
    Halo halo{.least_id = first->group};
    for (; last != members.end() && last->group == halo.least_id; ++last) halo.mass += last->mass;
    halo.particles = last - first;
    if (halo.particles < min_particles) continue;
    halo.centre = find_centre(box, {first, last});
    find_core(box, {first, last}, halo);
    halos.push_back(halo);
  }
  return halos;
}

using Precedence = std::array<double, 2>;
Precedence precedence(const Halo& halo) { return {-halo.mass, static_cast<double>(halo.least_id)}; }

}  // namespace

Catalogue::Catalogue(const io::Source& source, const HaloOptions& options)
    : source_(source), ranks_(source.grid().communicator) {
  const PeriodicBox box(source.grid());
  group_of_ = link_friends(box, source.dark_matter(), options.linking_length, options.min_particles);
  find_groups(box, options.min_particles);
  fit_spheres(box);
  put_in_order();
  follow_tracks();
}

// Each group's particles meet on one rank, and there on one thread.
void Catalogue::find_groups(const PeriodicBox& box, Index min_particles) {
  const particles::Particles& particles = source_.dark_matter();
  const std::vector<Member> members = parallel::all_to_all<Member>(ranks_, particles.size(), [&](Index i, auto send) {
    if (const Index group = group_of_[i]; group != no_group)
      send(home_of(group, ranks_.size()), {group, particles.id[i], particles.get(i).position, particles.mass[i]});
  });
  std::vector<std::vector<Halo>> found(omp_get_max_threads());
  parallel_for(std::ssize(found), [&](Index thread) {
    const auto is_own = [&](const Member& member) {
      return home_of(member.group, ranks_.size() * static_cast<int>(found.size())) / ranks_.size() == thread;
    };
    std::vector<Member> share;
    share.reserve(std::ranges::count_if(members, is_own));
    std::ranges::copy_if(members, std::back_inserter(share), is_own);
    found[thread] = halos_of(box, std::move(share), min_particles);
  });
  for (const std::vector<Halo>& halos : found) own_.insert(own_.end(), halos.begin(), halos.end());
}

void Catalogue::fit_spheres(const PeriodicBox& box) {
  const Cosmology& cosmology = source_.header().cosmology.value();
  const double a = source_.header().a();
  const SphereMasses masses(source_, box);
  const auto fit = [&](Sphere Halo::*kind, double comoving_density) {
    std::vector<Sphere> spheres;
    for (const Halo& halo : own_) spheres.push_back({.centre = halo.centre, .dark_mass = halo.mass});
    masses.fit(spheres, overdensity * comoving_density);
    for (std::size_t i = 0; i < own_.size(); ++i) own_[i].*kind = spheres[i];
  };
  fit(&Halo::critical,
      cosmology.critical_density() * square(cosmology.hubble_rate(a) / cosmology.hubble_rate(1)) * cube(a));
  fit(&Halo::mean, cosmology.matter_density());
  // The lightest lattice of a zoom has lighter particles still along its sides, but those are in no halo's majority.
  double lightest = HUGE_VAL;
  std::vector<Sphere> spheres;
  for (const Halo& halo : own_) {
    lightest = smaller(halo.particle_mass, lightest);
    spheres.push_back(halo.critical);
  }
  const std::vector<SphereContents> contents = masses.inspect(spheres, -1.5 * ranks_.max(-lightest));
  for (std::size_t i = 0; i < own_.size(); ++i) own_[i].contents = contents[i];
}

// A sample sort. The root's halos are a fair sample, since a hash dealt them out.
void Catalogue::put_in_order() {
  std::ranges::sort(own_, {}, precedence);
  std::vector<Precedence> splitters;
  for (int rank = 1; rank < ranks_.size() && !own_.empty(); ++rank)
    splitters.push_back(precedence(own_[Range{0, std::ssize(own_)}.part(rank, ranks_.size()).begin]));
  broadcast(ranks_, splitters, 0);
  parallel::Redistributor<Halo> redistributor(ranks_);
  for (const Halo& halo : own_)
    redistributor.add(static_cast<int>(std::ranges::upper_bound(splitters, precedence(halo)) - splitters.begin()),
                      halo);
  own_ = redistributor.deliver();
  std::ranges::sort(own_, {}, precedence);

  std::vector<Index> counts(ranks_.size());
  counts[ranks_.rank()] = std::ssize(own_);
  ranks_.sum(counts);
  size_ = std::reduce(counts.begin(), counts.end());
  Index number = std::reduce(counts.begin(), counts.begin() + ranks_.rank());
  for (Halo& halo : own_) halo.number = number++;
}

// Every rank gets a few words of each halo.
void Catalogue::follow_tracks() {
  std::vector<Core> cores;
  std::vector<Index> groups;
  for (const Halo& halo : own_) {
    cores.push_back(halo.core);
    groups.push_back(halo.least_id);
  }
  std::map<Index, Index> halo_of_group;
  for (const Index group : ranks_.gather(groups)) halo_of_group.emplace(group, std::ssize(halo_of_group));
  const std::vector<Index> followed = tracks_.followed_particles();
  const particles::Particles& particles = source_.dark_matter();
  std::vector<std::array<Index, 2>> found;
  for (Index i = 0; i < particles.size(); ++i)
    if (group_of_[i] != no_group && std::ranges::binary_search(followed, particles.id[i]) &&
        halo_of_group.contains(group_of_[i]))
      found.push_back({particles.id[i], halo_of_group.at(group_of_[i])});
  std::map<Index, Index> halo_of_particle;
  for (const auto& [id, halo] : ranks_.gather(found)) halo_of_particle.emplace(id, halo);
  const std::vector<Index> numbers = tracks_.advance(ranks_.gather(cores), halo_of_particle);
  for (Halo& halo : own_) halo.track = numbers[halo.number];
  oldest_ = std::ranges::min_element(numbers) - numbers.begin();
}

Halo Catalogue::halo(Index number) const {
  if (size_ == 0) throw InputError("{} has no halos.", source_.name());
  if (number < 0 || number >= size_)
    throw InputError("{} has no halo {}. They are numbered from 0, the heaviest, to {}.", source_.name(), number,
                     size_ - 1);
  std::vector<Halo> found;
  std::ranges::copy_if(own_, std::back_inserter(found), [=](const Halo& halo) { return halo.number == number; });
  broadcast(ranks_, found, static_cast<int>(ranks_.sum(found.empty() ? 0 : ranks_.rank())));
  return found.front();
}

std::vector<Index> Catalogue::members(const Halo& halo) const {
  std::vector<Index> places;
  for (Index i = 0; i < group_of_.size(); ++i)
    if (group_of_[i] == halo.least_id) places.push_back(i);
  return places;
}

// A field's value in the finest cell that holds each centre.
std::vector<double> Catalogue::central_values(const std::string& field) const {
  struct Errand {
    int asker;
    std::size_t halo;
    GridCell place;
    double value = 0;
  };
  parallel::Redistributor<Errand> questions(ranks_);
  for (std::size_t i = 0; i < own_.size(); ++i) {
    const GridCell place = finest_at(source_, own_[i].centre);
    const mesh::Decomposition& cut = source_.grid(place.grid).decomposition;
    questions.add(static_cast<int>(cut.team().begin) + cut.owner(place.cell), {ranks_.rank(), i, place});
  }
  const Fields values = on_all_grids(source_, field);
  parallel::Redistributor<Errand> answers(ranks_);
  for (Errand errand : questions.deliver()) {
    errand.value =
        mesh::view(source_.grid(errand.place.grid).block, values[errand.place.grid].data())[errand.place.cell];
    answers.add(errand.asker, errand);
  }
  std::vector<double> result(own_.size());
  for (const Errand& errand : answers.deliver()) result[errand.halo] = errand.value;
  return result;
}

void Catalogue::write(const io::Output& output, const LinearPower& linear) const {
  const io::Header& header = source_.header();
  const double length = header.code_length();
  const double mass = constants::solar_mass / header.cosmology->hubble;
  const bool gas_is_known = source_.has("density") || header.cosmology->omega_baryon == 0;
  Table table;
  const auto add = [&](const std::string& column, auto value) {
    table.add(column, own_.size(), [&](std::size_t i) { return std::invoke(value, own_[i]); });
  };
  add("halo", &Halo::number);
  for (const Axis axis : all_axes)
    add({name(axis)}, [&](const Halo& halo) { return halo.centre[axis] * header.geometry.spacing(axis) / length; });
  add("particles", &Halo::particles);
  add("fof_mass", [&](const Halo& halo) { return halo.mass / mass; });
  add("m200", [&](const Halo& halo) { return halo.critical.mass() / mass; });
  add("r200", [&](const Halo& halo) { return halo.critical.radius / length; });
  add("gas_mass", [&](const Halo& halo) { return gas_is_known ? halo.critical.gas_mass / mass : not_a_number; });
  add("m200_mean", [&](const Halo& halo) { return halo.mean.mass() / mass; });
  add("r200_mean", [&](const Halo& halo) { return halo.mean.radius / length; });
  add("gas_mass_mean", [&](const Halo& halo) { return gas_is_known ? halo.mean.gas_mass / mass : not_a_number; });
  for (const auto& [column, field] : {std::pair{"central_density", "density"},
                                      {"central_temperature", "temperature"},
                                      {"central_h2_fraction", "H2_p0_fraction"}})
    if (source_.has(field)) table.add(column, central_values(field));
  add("least_particle", &Halo::least_id);
  if (const double dark_share = 1 - header.cosmology->baryon_fraction(); linear && dark_share > 0) {
    const MassFunction expected(header, linear);
    add("sheth_tormen", [&](const Halo& halo) { return expected.count_above(halo.mass / dark_share); });
  }
  if (source_.has("density")) {
    const auto if_found = [](const Halo& halo, double value) {
      return halo.contents.peak_density > 0 ? value : not_a_number;
    };
    add("peak_density", [&](const Halo& halo) { return if_found(halo, halo.contents.peak_density); });
    for (const Axis axis : all_axes)
      add(fmt::format("peak_{}", name(axis)),
          [&](const Halo& halo) { return if_found(halo, centre_of(source_, halo.contents.peak)[axis] / length); });
    if (source_.has("temperature"))
      add("cold_gas_mass", [&](const Halo& halo) { return halo.contents.cold_gas_mass / mass; });
  }
  add("heavy_particles", [](const Halo& halo) { return halo.contents.heavy_particles; });
  add("track", &Halo::track);
  table.write(output, ranks_);
}

}  // namespace phanes::analysis

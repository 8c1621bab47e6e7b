#pragma once

#include <string>
#include <vector>

#include "phanes/analysis/halos.hpp"
#include "phanes/analysis/image.hpp"
#include "phanes/analysis/power.hpp"

namespace phanes::analysis {

// What the products of one moment are made from. They share its halos.
struct ProductInputs {
  const Catalogue& catalogue() { return halos ? *halos : halos.emplace(source, options.halos); }

  const io::Source& source;
  const Options& options;
  LinearPower linear_power;
  Renderer render;
  std::optional<Catalogue> halos = {};
};

// What a snapshot has, or a run will have, for products to be made from.
struct AvailableData {
  static AvailableData of(const io::Source& source);
  bool has(const std::string& field) const { return std::ranges::count(fields, field) > 0; }

  mesh::Geometry geometry;
  bool expands = false;
  std::vector<std::string> fields;  // with dark_matter_density if there are particles
};

struct Product {
  std::string name;
  std::vector<std::string> endings;  // of its files, in a run
  std::string summary;
  double words_per_cell, words_per_particle;  // of the memory that it takes while it is made

  // Returns what the product needs and does not find, in words that follow "needs", or nothing.
  std::string (*lack)(const AvailableData& data, const Options& options);

  // Collective. Returns what to tell the user, if anything.
  std::string (*make)(ProductInputs& inputs, const io::Output& output);
};

const std::vector<Product>& all_products();
const Product& find_product(std::string_view name);

}  // namespace phanes::analysis

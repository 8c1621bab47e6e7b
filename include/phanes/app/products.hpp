#pragma once

#include <string>
#include <vector>

#include "phanes/analysis/image.hpp"
#include "phanes/analysis/power.hpp"

namespace phanes::app {

struct ProductOptions : analysis::Options {
  analysis::LinearPower linear_power;
};

// What a snapshot has, or a run will have, for products to be made from.
struct Material {
  static Material of(const io::Source& source);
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

  // What it needs and does not find, to follow "needs"; or nothing.
  std::string (*lack)(const Material& material, const analysis::Options& options);

  // Collective. Returns what to tell the user, if anything.
  std::string (*make)(const io::Source& source, const ProductOptions& options, const io::Path& path);
};

const std::vector<Product>& all_products();
const Product& find_product(const std::string& name);

}  // namespace phanes::app

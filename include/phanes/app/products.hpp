#pragma once

#include <string>
#include <vector>

#include "phanes/analysis/image.hpp"

namespace phanes::app {

// What `phanes analyze` may be told. A run makes its products with the defaults.
struct ProductOptions {
  analysis::ImageOptions image;
};

struct Product {
  std::string name;
  std::string ending;  // of its file, in a run
  std::string summary;

  // Collective. Returns what to tell the user, if anything.
  std::string (*make)(const io::Source& source, const ProductOptions& options, const io::Path& path);
};

const std::vector<Product>& all_products();
const Product& find_product(const std::string& name);

}  // namespace phanes::app

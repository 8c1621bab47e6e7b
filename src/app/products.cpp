#include "phanes/app/products.hpp"

#include <algorithm>

namespace phanes::app {
namespace {

std::string image(const io::Source& source, const ProductOptions& options, const io::Path& path) {
  analysis::write_image(source, options.image, path);
  return {};
}

}  // namespace

const std::vector<Product>& all_products() {
  static const std::vector<Product> products{
      {"image", ".png", "A slice or projection of any field, as PNG or HDF5", image}};
  return products;
}

const Product& find_product(const std::string& name) {
  return *std::ranges::find(all_products(), name, &Product::name);
}

}  // namespace phanes::app

// A table, from its bytes to the rates of a background.
#include "phanes/config/text_file.hpp"
#include "phanes/core/errors.hpp"
#include "phanes/io/background_table.hpp"

using namespace phanes;

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  try {
    const auto rows = io::to_background(config::Table::parse(config::clean_text({bytes, size}), "fuzz"));
    for (const double rate : chemistry::interpolate(rows, 3))
      if (!(rate >= 0)) __builtin_trap();
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}

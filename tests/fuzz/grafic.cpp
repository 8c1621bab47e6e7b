// A GRAFIC file, from its bytes to its values.
#include <unistd.h>

#include "phanes/core/errors.hpp"
#include "phanes/io/grafic_file.hpp"

using namespace phanes;

extern "C" int LLVMFuzzerTestOneInput(const char* bytes, std::size_t size) {
  static const io::Path path = std::filesystem::temp_directory_path() / fmt::format("phanes_fuzz_{}", getpid());
  std::ofstream(path, std::ios::binary).write(bytes, static_cast<std::streamsize>(size));
  try {
    io::GraficFile file(path);
    std::vector<double> values(product(file.cells()));
    file.read(0, values);
  } catch (const InputError&) {
    return 0;
  }
  return 0;
}

#include "phanes/analysis/table.hpp"

#include "phanes/core/errors.hpp"

namespace phanes::analysis {

std::string Table::lines() const {
  std::string text;
  for (const std::string& row : rows_) (text += row) += '\n';
  return text;
}

void Table::write(const io::Path& path, const mesh::Communicator& ranks) const {
  const io::Path partial = io::partial_path(path);
  const auto discard = [&] {
    std::error_code ignored;
    if (ranks.is_root()) std::filesystem::remove(partial, ignored);
  };
  discard();
  try {
    for (int rank = 0; rank < ranks.size(); ++rank) {
      std::string text = rank == ranks.rank() ? lines() : "";
      ranks.broadcast(text, rank);
      ranks.on_root([&] { io::Log(partial).append(rank == 0 ? header_ + '\n' + text : text); });
    }
    ranks.on_root([&] { io::publish(path); });
  } catch (const Error&) {
    discard();
    throw;
  }
}

}  // namespace phanes::analysis

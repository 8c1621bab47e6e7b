#pragma once

#include <span>
#include <vector>

#include "phanes/mesh/field.hpp"
#include "phanes/mesh/grid.hpp"

namespace phanes::mesh {

// The ghost cells of a field that lie within so many layers of the block, along each axis.
struct GhostLayers {
  Field* field;
  Index3 depth;
};

// Moves data between blocks and their ghost cells. All fields share one packed message to each of the six neighbours,
// but for large layers across z, which lie whole in memory and go as they are.
class GhostExchange {
 public:
  explicit GhostExchange(const Grid& grid) : grid_(grid) {}

  // Gives all ghost cells, corners included, the values of the cells that they stand for or of the boundary conditions.
  void fill(std::span<Field* const> fields);

  // Fills only some layers. The others keep stale values.
  void fill(std::span<const GhostLayers> layers);

  // Adds what lies in the first layer of ghost cells to the cells that it stands for, and empties the ghost cells.
  void fold(Array<Index>& quanta);

 private:
  template <class T>
  struct Messages {
    std::array<std::vector<T>, 2> sent, received;  // by side
    void resize(Index count);
  };

  template <class T>
  void start_swap(Axis axis, Side side, const T* sent, T* received, Index count);
  template <class T>
  void swap_with_neighbours(Messages<T>& messages, Axis axis, Index count);

  void fill(std::span<const GhostLayers> layers, Axis axis);
  void exchange(std::span<const GhostLayers> layers, Axis axis);
  void exchange_in_place(std::span<const GhostLayers> layers);
  void fold(Array<Index>& quanta, Axis axis);

  const Grid& grid_;
  std::vector<GhostLayers> all_layers_;
  Messages<double> layers_;
  Messages<Index> spills_;
  std::vector<MPI_Request> requests_;
};

}  // namespace phanes::mesh

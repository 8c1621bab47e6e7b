#include "phanes/parallel/transfer.hpp"

#include <bit>

namespace phanes::parallel {
namespace {

// Calls body(row, length) for the rows of some boxes, in the order that a message has them.
template <class T, class Body>
void for_each_piece(std::span<const View<T>> views, const std::vector<Box>& boxes, Body body) {
  for (const View<T>& values : views)
    for (const Box& box : boxes)
      for_each_row(box, [&](Index j, Index k) { body(&values(box[X].begin, j, k), box[X].size()); });
}

}  // namespace

Transfer::Transfer(Communicator ranks, const Boxes& from, const Boxes& to, const Index3& period)
    : ranks_(std::move(ranks)) {
  const int me = ranks_.rank();
  const Box own_from = from(me);
  const Box own_to = to(me);
  for (int rank = 0; rank < ranks_.size(); ++rank) {
    Peer receiver{rank};
    Peer sender{rank};
    for_each_overlap(own_from, to(rank), period, [&](const Box& got, const Index3& shift) {
      receiver.boxes.push_back(shifted(got, negated(shift)));
    });
    for_each_overlap(from(rank), own_to, period, [&](const Box& got, const Index3&) { sender.boxes.push_back(got); });
    if (rank == me) {
      kept_from_ = receiver.boxes;
      kept_to_ = sender.boxes;
      continue;
    }
    if (!receiver.boxes.empty()) receivers_.push_back(receiver);
    if (!sender.boxes.empty()) senders_.push_back(sender);
  }
}

template <class T, class Merge>
void Transfer::run(std::span<const View<T>> from, std::span<const View<T>> to, Merge merge) {
  constexpr int tag = 5;
  const auto make_room = [&](Peer& peer) {
    Index cells = 0;
    for (const Box& box : peer.boxes) cells += volume(box);
    peer.buffer.resize(cells * from.size());
    return static_cast<int>(peer.buffer.size());
  };
  if (senders_.empty() && receivers_.empty() && kept_to_.empty()) return;
  for (Peer& peer : senders_) {
    const int count = make_room(peer);
    MPI_Irecv(peer.buffer.data(), count, MPI_INT64_T, peer.rank, tag, ranks_.handle(), &requests_.emplace_back());
  }
  for (Peer& peer : receivers_) {
    const int count = make_room(peer);
    Index* word = peer.buffer.data();
    for_each_piece(from, peer.boxes, [&](const T* row, Index length) {
      for (Index i = 0; i < length; ++i) *word++ = std::bit_cast<Index>(row[i]);
    });
    MPI_Isend(peer.buffer.data(), count, MPI_INT64_T, peer.rank, tag, ranks_.handle(), &requests_.emplace_back());
  }
#pragma omp parallel for
  for (std::size_t q = 0; q < from.size(); ++q) {
    for (std::size_t b = 0; b < kept_to_.size(); ++b) {
      const Index3 count = extent(kept_to_[b]);
      const View<T> source{&from[q][corner(kept_from_[b])], {}, from[q].stride};
      const View<T> target{&to[q][corner(kept_to_[b])], {}, to[q].stride};
      for_each_row(whole(count), [=](Index j, Index k) {
        const T* row = &source(0, j, k);
        T* copy = &target(0, j, k);
#pragma omp simd
        for (Index i = 0; i < count[X]; ++i) merge(copy[i], row[i]);
      });
    }
  }
  ranks_.wait(requests_);
  for (const Peer& peer : senders_) {
    const Index* word = peer.buffer.data();
    for_each_piece(to, peer.boxes, [&](T* row, Index length) {
      for (Index i = 0; i < length; ++i) merge(row[i], std::bit_cast<T>(*word++));
    });
  }
}

void Transfer::copy(std::span<const View<double>> from, std::span<const View<double>> to) {
  run(from, to, [](double& target, double value) { target = value; });
}

void Transfer::add(const View<Index>& from, const View<Index>& to) {
  run<Index>({&from, 1}, {&to, 1}, [](Index& target, Index value) { target += value; });
}

}  // namespace phanes::parallel

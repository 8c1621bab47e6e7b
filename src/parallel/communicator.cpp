#include "phanes/parallel/communicator.hpp"

#include <algorithm>
#include <chrono>
#include <cstdlib>
#include <numeric>
#include <thread>
#include <utility>

#include "phanes/core/errors.hpp"

namespace phanes::parallel {

MpiRuntime::MpiRuntime() {
#ifdef OPEN_MPI
  // A process that no launcher has started needs neither a daemon nor a network, and finding them takes 0.3 s.
  constexpr std::array launchers{"PMIX_RANK", "PMI_RANK", "SLURM_STEP_ID", "ALPS_APP_PE"};
  if (std::ranges::none_of(launchers, std::getenv)) {
    setenv("OMPI_MCA_ess_singleton_isolated", "1", 0);
    setenv("OMPI_MCA_pml", "ob1", 0);
  }
#endif
  int provided = 0;
  MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
}

MpiRuntime::~MpiRuntime() { MPI_Finalize(); }

Datatype commit(MPI_Datatype type) {
  MPI_Type_commit(&type);
  return {new MPI_Datatype(type), [](MPI_Datatype* committed) {
            MPI_Type_free(committed);
            delete committed;
          }};
}

Communicator::Communicator(MPI_Comm handle, bool owned)
    : handle_(new MPI_Comm(handle), [owned](MPI_Comm* kept) {
        if (owned) MPI_Comm_free(kept);
        delete kept;
      }) {
  MPI_Comm_rank(handle, &rank_);
  MPI_Comm_size(handle, &size_);
}

Communicator Communicator::world() { return {MPI_COMM_WORLD, false}; }
Communicator Communicator::self() { return {MPI_COMM_SELF, false}; }

std::optional<Communicator> Communicator::first(int count) const {
  if (count == size_) return *this;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split(handle(), rank_ < count ? 0 : MPI_UNDEFINED, rank_, &part);
  if (part == MPI_COMM_NULL) return std::nullopt;
  return Communicator(part, true);
}

std::optional<Communicator> Communicator::part(Range ranks) const {
  if (!ranks.contains(rank_)) return std::nullopt;
  if (ranks.size() == size_) return *this;
  if (ranks.size() == 1) return self();
  int span[1][3]{{static_cast<int>(ranks.begin), static_cast<int>(ranks.end - 1), 1}};  // NOLINT(*-c-arrays): MPI's
  MPI_Group all = MPI_GROUP_NULL;
  MPI_Group some = MPI_GROUP_NULL;
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_group(handle(), &all);
  MPI_Group_range_incl(all, 1, span, &some);
  constexpr int tag = 6;
  MPI_Comm_create_group(handle(), some, tag, &part);
  MPI_Group_free(&some);
  MPI_Group_free(&all);
  return Communicator(part, true);
}

std::string Communicator::gather_bytes(std::string_view bytes) const {
  const auto count = static_cast<int>(bytes.size());
  std::vector<int> counts(size_);
  MPI_Allgather(&count, 1, MPI_INT, counts.data(), 1, MPI_INT, handle());
  std::vector<int> starts(size_ + 1);
  std::partial_sum(counts.begin(), counts.end(), starts.begin() + 1);
  std::string all(starts.back(), 0);
  MPI_Allgatherv(bytes.data(), count, MPI_BYTE, all.data(), counts.data(), starts.data(), MPI_BYTE, handle());
  return all;
}

Communicator Communicator::node() const {
  MPI_Comm part = MPI_COMM_NULL;
  MPI_Comm_split_type(handle(), MPI_COMM_TYPE_SHARED, rank_, MPI_INFO_NULL, &part);
  return {part, true};
}

int Communicator::ranks_per_node() const {
  const Communicator own = node();
  const auto most = static_cast<int>(max(own.size()));
  const Index first = own.min(rank_);
  return min(first % most == 0 && rank_ == first + own.rank() ? 1 : 0) == 1 ? most : size_;
}

void Communicator::overlap(const std::function<void()>& exchange, const Work& work) const {
  *overlap_ = {&work};
  try {
    exchange();
  } catch (...) {
    *overlap_ = {};
    throw;
  }
  work.run({std::exchange(*overlap_, {}).done, work.pieces});
}

// Testing between the pieces also lets MPI move its messages on.
void Communicator::wait(std::vector<MPI_Request>& requests) const {
  const auto count = static_cast<int>(requests.size());
  for (Overlap& left = *overlap_; left.work != nullptr && left.done < left.work->pieces; ++left.done) {
    int is_complete = 0;
    MPI_Testall(count, requests.data(), &is_complete, MPI_STATUSES_IGNORE);
    if (is_complete != 0) break;
    left.work->run({left.done, left.done + 1});
  }
  MPI_Waitall(count, requests.data(), MPI_STATUSES_IGNORE);
  requests.clear();
}

void Communicator::sum(std::span<Index> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_INT64_T, MPI_SUM, handle());
}

void Communicator::max(std::span<double> values) const {
  MPI_Allreduce(MPI_IN_PLACE, values.data(), static_cast<int>(values.size()), MPI_DOUBLE, MPI_MAX, handle());
}

Index Communicator::sum(Index value) const {
  sum({&value, 1});
  return value;
}

Index Communicator::min(Index value) const {
  MPI_Allreduce(MPI_IN_PLACE, &value, 1, MPI_INT64_T, MPI_MIN, handle());
  return value;
}

double Communicator::max(double value) const {
  max({&value, 1});
  return value;
}

void Communicator::broadcast(std::string& text, int from) const {
  int length = static_cast<int>(text.size());
  MPI_Bcast(&length, 1, MPI_INT, from, handle());
  text.resize(length);
  MPI_Bcast(text.data(), length, MPI_CHAR, from, handle());
}

int Communicator::max_at_leisure(int value) const {
  MPI_Request request = MPI_REQUEST_NULL;
  MPI_Iallreduce(MPI_IN_PLACE, &value, 1, MPI_INT, MPI_MAX, handle(), &request);
  for (int done = 0;; std::this_thread::sleep_for(std::chrono::milliseconds(2))) {
    MPI_Test(&request, &done, MPI_STATUS_IGNORE);
    if (done != 0) return value;
  }
}

void Communicator::together(const std::function<void()>& work) const {
  constexpr char input_mark = 'i';
  std::string failure;  // a letter for the kind, then the message
  try {
    work();
  } catch (const InputError& error) {
    failure = input_mark + std::string(error.what());
  } catch (const std::exception& error) {
    failure = ' ' + std::string(error.what());
  }
  const Index culprit = min(failure.empty() ? size_ : rank_);
  if (culprit == size_) return;
  broadcast(failure, static_cast<int>(culprit));
  if (failure.front() == input_mark) throw InputError("{}", failure.substr(1));
  throw Error("{}", failure.substr(1));
}

void Communicator::on_root(const std::function<void()>& work) const {
  together([&] {
    if (is_root()) work();
  });
}

void Communicator::exchange_bytes(const void* items, const std::vector<int>& counts, int item_size,
                                  const std::function<void*(std::size_t)>& make_room) const {
  std::vector<int> arriving(size_);
  MPI_Alltoall(counts.data(), 1, MPI_INT, arriving.data(), 1, MPI_INT, handle());
  const auto offsets = [](const std::vector<int>& sizes) {
    std::vector<int> result(sizes.size() + 1);
    std::partial_sum(sizes.begin(), sizes.end(), result.begin() + 1);
    return result;
  };
  const std::vector<int> from = offsets(counts);
  const std::vector<int> to = offsets(arriving);
  MPI_Datatype bytes = MPI_DATATYPE_NULL;
  MPI_Type_contiguous(item_size, MPI_BYTE, &bytes);
  const Datatype item = commit(bytes);
  MPI_Alltoallv(items, counts.data(), from.data(), *item, make_room(to.back()), arriving.data(), to.data(), *item,
                handle());
}

}  // namespace phanes::parallel

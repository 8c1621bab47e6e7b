#include "phanes/parallel/numbering.hpp"

#include <algorithm>
#include <numeric>

#include "phanes/parallel/redistribute.hpp"

namespace phanes::parallel {

// Each rank counts through one span of the keys.
std::vector<Index> number_in_order(const Communicator& ranks, std::span<const Claim> claims, Index key_limit) {
  struct Request {
    Index key, count, rank, place;
  };
  struct Reply {
    Index place, first;
  };
  const Index keys_per_rank = key_limit / ranks.size() + 1;
  Redistributor<Request> asking(ranks);
  for (Index place = 0; place < std::ssize(claims); ++place)
    asking.add(static_cast<int>(claims[place].key / keys_per_rank),
               {claims[place].key, claims[place].count, ranks.rank(), place});
  std::vector<Request> requests = asking.deliver();
  std::ranges::sort(requests, {}, &Request::key);

  Index own = 0;
  for (const Request& request : requests) own += request.count;
  const std::vector<Index> totals = ranks.gather(std::vector{own});
  Index next = std::accumulate(totals.begin(), totals.begin() + ranks.rank(), Index{0});
  Redistributor<Reply> answering(ranks);
  for (const Request& request : requests) {
    answering.add(static_cast<int>(request.rank), {request.place, next});
    next += request.count;
  }
  std::vector<Index> firsts(claims.size());
  for (const Reply& reply : answering.deliver()) firsts[reply.place] = reply.first;
  return firsts;
}

}  // namespace phanes::parallel

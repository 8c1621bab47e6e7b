#include "phanes/parallel/exact_sum.hpp"
#include "phanes/parallel/numbering.hpp"
#include "phanes/parallel/redistribute.hpp"
#include "phanes/parallel/transfer.hpp"
#include "support.hpp"

namespace phanes::parallel {
namespace {

TEST(ParallelSum, LosesNothingToCancellation) {
  const Communicator world = Communicator::world();
  test::Dice dice(3);
  std::vector<double> terms{1e-300, 5e-324, 1.7e308, -1.7e308};
  for (int i = 0; i < 3000; ++i) terms.push_back(dice.decades(-30, 30));
  for (int i = 0; i < 3000; ++i) terms.push_back(-terms[4 + i * 7 % 3000]);
  const Range own = Range{0, std::ssize(terms)}.part(world.rank(), world.size());
  ExactSum sum;
  sum.add(own.size(), [&](Index i) { return -terms[own.begin + i]; });
  ExactSum::reduce({&sum, 1}, world);
  EXPECT_EQ(sum.value(), -1e-300);
}

// A batch whose terms are alike takes a shorter road, up to a range of 2^32.
TEST(ParallelSum, IsExactForAnyRangeOfTerms) {
  test::Dice dice(11);
  for (int octaves = 0; octaves < 60; ++octaves) {
    std::vector<double> terms(1000);
    for (double& term : terms) term = std::ldexp(1 + dice.between(0, 1), dice.between(0, 1) < 0.1 ? -octaves : 0);
    ExactSum sum;
    sum.add(std::ssize(terms), [&](Index i) { return terms[i]; });
    for (const double term : terms) sum.add(-term);
    EXPECT_EQ(sum.value(), 0) << octaves;
  }
}

// A batch is first taken to be like the one before.
TEST(ParallelSum, IsExactWhenTermsChangeFromBatchToBatch) {
  test::Dice dice(12);
  for (const int start : {0, -1040, 900}) {
    ExactSum sum;
    for (int batch = 0; batch < 200; ++batch) {
      const int size = start + static_cast<int>(dice.below(16));
      const auto range = dice.below(40) + 1;
      std::vector<double> terms(ExactSum::stage_size);
      for (double& term : terms)
        term = std::ldexp(dice.between(batch % 2 == 0 ? -2 : 1, 2), size - static_cast<int>(dice.below(range)));
      sum.add(std::ssize(terms), [&](Index i) { return terms[i]; });
      for (const double term : terms) sum.add(-term);
    }
    EXPECT_EQ(sum.value(), 0) << start;
  }
}

// Terms are taken to be positive until one is not.
TEST(ParallelSum, IsExactWhenTheFirstNegativeTermComesLate) {
  test::Dice dice(13);
  for (int trial = 0; trial < 50; ++trial) {
    std::vector<double> terms(3 * ExactSum::stage_size);
    for (double& term : terms) term = dice.between(1, 2);
    const std::size_t place = ExactSum::stage_size + dice.below(1000);
    terms[place] = dice.decades(-20, 20);
    terms[place + 1] = -terms[place];
    ExactSum sum;
    ExactSum one_by_one;
    sum.add(std::ssize(terms), [&](Index i) { return terms[i]; });
    for (const double term : terms) one_by_one.add(term);
    sum.add(0.125);
    sum.subtract(one_by_one);
    EXPECT_EQ(sum.value(), 0.125) << trial;
  }
}

TEST(ParallelSum, NoticesATermThatIsNoNumber) {
  for (const double bad : {std::nan(""), HUGE_VAL}) {
    for (const double rest : {0.0, 1.0}) {
      ExactSum sum;
      sum.add(1000, [=](Index i) { return i == 77 ? bad : rest; });
      ExactSum difference;
      difference.subtract(sum);
      EXPECT_TRUE(std::isnan(sum.value()) && std::isnan(difference.value()));
    }
  }
}

constexpr Index3 period{9, 10, 11};

// A rank's slab of the periodic box, across an axis.
Box slab_of(int rank, Axis axis) {
  Box box = whole(period);
  box[axis] = box[axis].part(rank, Communicator::world().size());
  return box;
}

Index3 wrapped(Index3 cell) {
  for (const Axis axis : all_axes) cell[axis] = (cell[axis] + period[axis]) % period[axis];
  return cell;
}

TEST(ParallelTransfer, CopiesBetweenDifferentCutsAndAcrossThePeriod) {
  const Communicator world = Communicator::world();
  const auto held = [](int rank) { return slab_of(rank, X); };
  const auto wanted = [](int rank) { return grown(slab_of(rank, Z), {2, 1, 3}); };
  BoxBuffer<double> from(held(world.rank()), 2);
  BoxBuffer<double> to(wanted(world.rank()), 2);
  for (const Index q : {0, 1})
    for_each_in(from.box, [&](const Index3& cell) { from[q][cell] = test::noise_at(cell, q); });
  Transfer(world, held, wanted, period).copy(from.views(), to.views());
  for (const Index q : {0, 1})
    for_each_in(to.box, [&](const Index3& cell) { ASSERT_EQ(to[q][cell], test::noise_at(wrapped(cell), q)); });
}

// Every rank holds the whole box and one more layer along y, whose cells are images of the first layer's.
TEST(ParallelTransfer, AddsEveryOverlapOnce) {
  const Communicator world = Communicator::world();
  const auto held = [](int /*rank*/) { return whole({period[X], period[Y] + 1, period[Z]}); };
  const auto wanted = [](int rank) { return slab_of(rank, Y); };
  BoxBuffer<Index> from(held(0), 1);
  BoxBuffer<Index> to(wanted(world.rank()), 1);
  std::ranges::fill(from.values, world.rank() + 1);
  std::ranges::fill(to.values, 100);
  Transfer(world, held, wanted, period).add(from[0], to[0]);
  const Index of_all_ranks = world.size() * (world.size() + 1) / 2;
  for_each_in(to.box, [&](const Index3& cell) { ASSERT_EQ(to[0][cell], 100 + (cell[Y] == 0 ? 2 : 1) * of_all_ranks); });
}

TEST(ParallelRedistributor, DeliversInTheOrderOfTheSenders) {
  const Communicator world = Communicator::world();
  Redistributor<Index3> redistributor(world);
  for (Index item = 0; item < 50; ++item)
    redistributor.add(static_cast<int>(item * item % world.size()), {world.rank(), item, 0});
  std::vector<Index3> expected;
  for (Index sender = 0; sender < world.size(); ++sender)
    for (Index item = 0; item < 50; ++item)
      if (item * item % world.size() == world.rank()) expected.push_back({sender, item, 0});
  EXPECT_EQ(redistributor.deliver(), expected);
  EXPECT_TRUE(redistributor.deliver().empty());
}

// The message is sent by the fourth piece, so the wait can end only if the work runs during it.
TEST(ParallelOverlap, WorkFillsAWaitAndTheRestFollowsAtOnce) {
  const Communicator ranks = Communicator::world();
  std::vector<Range> done;
  int received = 0;
  std::vector<MPI_Request> receipts(1);
  const auto exchange = [&] {
    MPI_Irecv(&received, 1, MPI_INT, ranks.rank(), 0, ranks.handle(), receipts.data());
    Communicator(ranks).wait(receipts);
    EXPECT_EQ(received, 7);
  };
  ranks.overlap(exchange, {1000, [&, sent = 7](Range pieces) {
                             done.push_back(pieces);
                             if (pieces.contains(3)) MPI_Send(&sent, 1, MPI_INT, ranks.rank(), 0, ranks.handle());
                           }});
  Index next = 0;
  for (const Range& pieces : done) EXPECT_EQ(pieces.begin, std::exchange(next, pieces.end));
  EXPECT_EQ(next, 1000);
  EXPECT_GT(done.back().size(), 900);
  EXPECT_EQ(ranks.ranks_per_node(), ranks.size());
}

TEST(ParallelNumbering, FollowsTheKeysWhicheverRanksHoldThem) {
  const Communicator world = Communicator::world();
  for (const Index limit : {1, 5, 1000}) {
    test::Dice dice(limit);
    std::vector<Claim> own;
    std::vector<Index> expected;
    for (Index key = 0, next = 0; key < limit; ++key) {
      const auto count = static_cast<Index>(dice.below(4));
      if (std::cmp_equal(dice.below(world.size()), world.rank()) && count > 0) {
        own.insert(own.begin(), {key, count});
        expected.insert(expected.begin(), next);
      }
      next += count;
    }
    EXPECT_EQ(number_in_order(world, own, limit), expected);
  }
}

}  // namespace
}  // namespace phanes::parallel

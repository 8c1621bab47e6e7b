#include "phanes/problems/problem.hpp"

#include <algorithm>

namespace phanes::problems {
namespace {

std::vector<Problem>& registry() {
  static std::vector<Problem> problems;
  return problems;
}

}  // namespace

Registration::Registration(Problem problem) {
  registry().push_back(std::move(problem));
  std::ranges::sort(registry(), {}, &Problem::name);
}

const std::vector<Problem>& all_problems() { return registry(); }

}  // namespace phanes::problems

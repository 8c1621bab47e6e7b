#pragma once

#include <hwy/highway.h>

#include "phanes/core/types.hpp"

namespace phanes {

namespace simd = hwy::HWY_NAMESPACE;

// As many doubles as the machine's vectors hold, with the arithmetic of one. No lane ever affects another.
class Lanes {
 public:
  using Tag = simd::ScalableTag<double>;
  using Vector = simd::Vec<Tag>;
  using Mask = simd::Mask<Tag>;
  static constexpr Index count = sizeof(Vector) / sizeof(double);

  Lanes() = default;
  Lanes(double value) : vector_(simd::Set(Tag{}, value)) {}  // implicit, so that formulas read as on paper
  Lanes(Vector vector) : vector_(vector) {}

  static Lanes load(const double* from) { return simd::LoadU(Tag{}, from); }
  void store(double* to) const { simd::StoreU(vector_, Tag{}, to); }

  Vector vector() const { return vector_; }
  double first() const { return simd::GetLane(vector_); }
  double sum() const { return simd::GetLane(simd::SumOfLanes(Tag{}, vector_)); }
  double greatest() const { return simd::GetLane(simd::MaxOfLanes(Tag{}, vector_)); }
  std::array<double, count> values() const {
    std::array<double, count> result;
    store(result.data());
    return result;
  }

  friend Lanes operator+(Lanes a, Lanes b) { return simd::Add(a.vector_, b.vector_); }
  friend Lanes operator-(Lanes a, Lanes b) { return simd::Sub(a.vector_, b.vector_); }
  friend Lanes operator*(Lanes a, Lanes b) { return simd::Mul(a.vector_, b.vector_); }
  friend Lanes operator/(Lanes a, Lanes b) { return simd::Div(a.vector_, b.vector_); }
  friend Lanes operator-(Lanes a) { return simd::Neg(a.vector_); }
  Lanes& operator+=(Lanes other) { return *this = *this + other; }
  Lanes& operator-=(Lanes other) { return *this = *this - other; }
  Lanes& operator*=(Lanes other) { return *this = *this * other; }

  friend Mask operator<(Lanes a, Lanes b) { return simd::Lt(a.vector_, b.vector_); }
  friend Mask operator<=(Lanes a, Lanes b) { return simd::Le(a.vector_, b.vector_); }
  friend Mask operator>(Lanes a, Lanes b) { return b < a; }
  friend Mask operator>=(Lanes a, Lanes b) { return b <= a; }

 private:
  Vector vector_;
};

inline Lanes multiply_add(Lanes a, Lanes b, Lanes c) { return simd::MulAdd(a.vector(), b.vector(), c.vector()); }
inline Lanes larger(Lanes a, Lanes b) { return simd::Max(a.vector(), b.vector()); }
inline Lanes smaller(Lanes a, Lanes b) { return simd::Min(a.vector(), b.vector()); }
inline Lanes magnitude(Lanes a) { return simd::Abs(a.vector()); }
inline Lanes square_root(Lanes a) { return simd::Sqrt(a.vector()); }
inline Lanes choose(Lanes::Mask mask, Lanes yes, Lanes no) { return simd::IfThenElse(mask, yes.vector(), no.vector()); }

inline Lanes::Mask both(Lanes::Mask a, Lanes::Mask b) { return simd::And(a, b); }
inline bool any(Lanes::Mask mask) { return !simd::AllFalse(Lanes::Tag{}, mask); }
inline bool all(Lanes::Mask mask) { return simd::AllTrue(Lanes::Tag{}, mask); }

}  // namespace phanes

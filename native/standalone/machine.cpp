#include "machine.h"

#include "interrupt.h"
#include "numerics/functions.h"

namespace blindgrad {

void Machine::run(Program program, Batch batch, double rate) {
  batch_ = std::move(batch);
  rate_ = rate;
  program(*this);
}

Ciphertext& Machine::operator[](int id) {
  throwIfInterrupted();
  return values_[id];
}

void Machine::free(std::initializer_list<int> ids) {
  for (const int id : ids) values_.erase(id);
}

void Machine::finish(std::initializer_list<int> ids) {
  state_.clear();
  for (const int id : ids) state_.push_back(values_.at(id));
  values_.clear();
}

double Machine::valueOf(Scalar scalar) const { return scalar.factor * wholePower(rate_, scalar.power); }

Ciphertext Machine::times(const Ciphertext& value, Scalar scalar, int level) const {
  return engine.multiplyScalar(value, valueOf(scalar), level);
}

Ciphertext Machine::times(const Ciphertext& value, Scalar scalar, const Mask& mask, int level) {
  const auto encode = [&] {
    const auto slots = mask.times(valueOf(scalar), kPlan.lanes, kPlan.parameters.slots(), batch_.rows);
    return engine.encodeFactor(slots, value.level, level);
  };
  if (scalar.power != 0 || mask.firstSample) return engine.multiplyVector(value, encode());

  const std::tuple key{mask.runs, scalar.factor, value.level, level};
  auto kept = constantFactors_.find(key);
  if (kept == constantFactors_.end()) kept = constantFactors_.emplace(key, encode()).first;
  return engine.multiplyVector(value, kept->second);
}

Ciphertext Machine::lowerTo(Ciphertext value, int level) const {
  return value.level == level ? value : engine.rescale(engine.multiplyScalar(value, 1, level + 1));
}

}  // namespace blindgrad

// The bootstrap has four stages:
//
//   ModRaise       goes from level 0 to the top, which turns the plaintext m into m + q0 I for small integers I
//   CoeffsToSlots  moves the coefficients, divided by q0, into the slots (fourier.h)
//   EvalMod        removes the overflow I there, with a sine (sine.h)
//   SlotsToCoeffs  moves them back (fourier.h)
//
// No constant factor costs a level. Dividing by one is only a change of the scale that a ciphertext is said to have,
// and the matrices of CoeffsToSlots and SlotsToCoeffs share the work of bringing that scale to the one wanted next.
#include "bootstrap.h"

#include "fourier.h"
#include "numerics/functions.h"
#include "ring/arithmetic.h"
#include "ring/encode.h"
#include "ring/switching.h"
#include "sine.h"

namespace blindgrad {
namespace {

// With room for two periods, real and imaginary parts lie side by side and one sine serves both. Multiplying the second
// period by -i and adding the conjugate separates them; multiplying it by i and adding the periods joins them.
void multiplySecondPeriod(Diagonals& diagonals, int period, std::complex<double> factor) {
  for (auto& [offset, diagonal] : diagonals) {
    Slots doubled(2 * period);
    for (int slot = 0; slot < 2 * period; ++slot) {
      doubled[slot] = diagonal[slot % diagonal.size()] * (slot < period ? 1 : factor);
    }
    diagonal = std::move(doubled);
  }
}

EncodedMatrix encodeMatrix(const Context& context, const Diagonals& diagonals, int stride, int babySteps, int level,
                           double scale) {
  EncodedMatrix matrix{stride, babySteps, scale, {}, {}};
  for (const auto& [offset, diagonal] : diagonals) {
    const int baby = (offset / stride) & (babySteps - 1);
    const int giant = (offset / stride - baby) / babySteps;
    const int period = diagonal.size();
    Slots rotatedBack(period);
    for (int slot = 0; slot < period; ++slot) {
      rotatedBack[slot] = diagonal[(slot - giant * babySteps * stride) & (period - 1)];
    }

    auto& side = giant < 0 ? matrix.right : matrix.left;
    const size_t distance = giant < 0 ? -giant - 1 : giant;
    if (side.size() <= distance) side.resize(distance + 1, EncodedMatrix::GiantStep(babySteps));
    side[distance][baby] = encode(context, std::move(rotatedBack), context.switchingBasis(level), scale);
  }
  return matrix;
}

// The stages that take a value of the given level and scale to the target scale, one level lower for each.
std::vector<EncodedMatrix> encodeFourierStages(const Context& context, Direction direction, int level, double scale,
                                               double target) {
  const Parameters& parameters = context.parameters;
  const bool intoSlots = direction == Direction::CoeffsToSlots;
  const auto& stages = intoSlots ? parameters.bootstrap.coeffsToSlots : parameters.bootstrap.slotsToCoeffs;
  const int period = parameters.bootstrap.slots;

  std::vector<EncodedMatrix> matrices;
  int span = 1;
  for (const auto& [layers, babySteps] : stages) {
    const int stride = intoSlots ? period / (span << layers) : span;
    Diagonals diagonals = mergeButterflies(direction, stride, layers, period);
    if (stride == 1 && period < parameters.slots()) {
      multiplySecondPeriod(diagonals, period, {0, intoSlots ? -1.0 : 1.0});
    }

    const double share = wholeRoot(target / scale, static_cast<int>(stages.size() - matrices.size()));
    matrices.push_back(encodeMatrix(context, diagonals, stride, babySteps, level, share * context.primeAt(level)));
    scale *= share;
    span <<= layers;
    --level;
  }
  return matrices;
}

}  // namespace

Bootstrap::Bootstrap(const Context& context)
    : context_(context), period_(context.parameters.bootstrap.slots), sparse_(period_ < context.parameters.slots()) {
  const Parameters& parameters = context.parameters;
  const double q0 = context.primeAt(0);

  // For period n, the trace multiplies by N/2n, CoeffsToSlots by n and adding the conjugate by 2.
  tracedScale_ = q0 * parameters.ring() * parameters.sine().bound;
  const int evalModLevel = parameters.depth - static_cast<int>(parameters.bootstrap.coeffsToSlots.size());
  coeffsToSlots_ = encodeFourierStages(context, Direction::CoeffsToSlots, parameters.depth, tracedScale_,
                                       sineInputScale(context, evalModLevel));

  // The sine returns 2 pi m / q0, where m carries the scale of level 0, and half of the value is wanted.
  const int level = evalModLevel - parameters.sine().levels();
  evalModScale_ = sineResultScale(context, evalModLevel) * 4 * M_PI * context.scales[0] / q0;
  slotsToCoeffs_ = encodeFourierStages(context, Direction::SlotsToCoeffs, level, evalModScale_,
                                       context.scales[level - parameters.bootstrap.slotsToCoeffs.size()]);
}

Ciphertext Bootstrap::refresh(const Ciphertext& input) const {
  Ciphertext value = modRaise(context_, input);

  value = trace(std::move(value));
  value.scale = tracedScale_;

  value = coeffsToSlots(std::move(value));

  value = evalMod(value);
  value.scale = evalModScale_;

  return slotsToCoeffs(std::move(value));
}

// The overflow has no period. Summing all periods clears the coefficients that a periodic plaintext does not have.
Ciphertext Bootstrap::trace(Ciphertext value) const {
  const int slots = context_.parameters.slots();
  for (int step = period_; step < slots; step *= 4) {
    std::vector<int> offsets;
    for (int by = 0; by < std::min(4 * step, slots); by += step) offsets.push_back(by);
    value = rotate(context_, value, offsets);
  }
  return value;
}

Ciphertext Bootstrap::multiplyByStages(Ciphertext value, const std::vector<EncodedMatrix>& stages, Rescale last) const {
  for (const EncodedMatrix& stage : stages) {
    value = multiply(context_, value, stage, &stage == &stages.back() ? last : Rescale::Yes);
  }
  return value;
}

// The result is left raw, so that the rescaling comes after EvalMod's conjugation and divides its noise away.
Ciphertext Bootstrap::coeffsToSlots(Ciphertext value) const {
  return multiplyByStages(std::move(value), coeffsToSlots_, Rescale::No);
}

Ciphertext Bootstrap::evalMod(const Ciphertext& coefficients) const {
  const Ciphertext conjugated = conjugate(context_, coefficients);
  Ciphertext real = sine(context_, rescale(context_, sum(context_, {{conjugated, 1}, {coefficients, 1}})));
  if (sparse_) return real;

  const Ciphertext imaginary =
      sine(context_, timesI(context_, rescale(context_, sum(context_, {{conjugated, 1}, {coefficients, -1}}))));
  return sum(context_, {{real, 1}, {timesI(context_, imaginary), 1}});
}

Ciphertext Bootstrap::slotsToCoeffs(Ciphertext value) const {
  value = multiplyByStages(std::move(value), slotsToCoeffs_, Rescale::Yes);
  return sparse_ ? rotate(context_, value, {0, period_}) : value;
}

}  // namespace blindgrad

// The engine's part in joint keys. docs/internals/joint-keys.md has the protocol.
#include "engine.h"
#include "ring/arithmetic.h"

namespace blindgrad {
namespace {

void checkOpenable(const Ciphertext& value) { require(!value.raw, "a raw value must be rescaled before it is opened"); }

}  // namespace

void Engine::generateKeyShare(const Seed& seed) {
  require(context_->keyTag == 0, "this engine already belongs to a key pair");
  pair_->generateShare(seed);
  // The same for all parties, and never zero.
  context_->keyTag = seed[0] | 1;
}

void Engine::startRelinearization(const Seed& seed) {
  context_->keep({KeyKind::RelinearizationStart}, pair_->startRelinearization(seed));
}

void Engine::finishRelinearization() {
  const EvaluationKey& start = context_->key(KeyKind::RelinearizationStart, 0, parameters_.depth);
  context_->keep({KeyKind::Relinearization}, pair_->finishRelinearization(start.key));
}

void Engine::addKeyShare(const KeySpec& spec, Bytes total, Bytes share) const {
  checkKey(spec);
  require(spec.kind != KeyKind::Secret && spec.kind != KeyKind::Ephemeral, "secrets are never added up");
  blindgrad::addKeyShare(*context_, spec, total, share);
}

Ciphertext Engine::decryptionShare(const Ciphertext& value, double noise) const {
  checkOpenable(value);
  return pair_->decryptionShare(value, noise);
}

Ciphertext Engine::open(const Ciphertext& value, const std::vector<Ciphertext>& shares) const {
  checkOpenable(value);
  const int level = decryptionLevel(value);
  std::vector<Term> terms{{value, 1}};
  for (const Ciphertext& share : shares) {
    require(share.level == level && !share.raw, "the share is for a ciphertext of another level");
    terms.push_back({share, 1});
  }
  const Ciphertext total = combine(*context_, terms, 0, level, value.scale, false);
  Parts parts = zeroParts(*context_, level);
  for (int tower = 0; tower <= level; ++tower)
    std::copy_n(total.tower(0, tower), context_->ring, parts[0][tower].get());
  return makeCiphertext(std::move(parts), value.scale, false);
}

}  // namespace blindgrad

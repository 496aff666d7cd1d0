// The owners' uploads, and the batch that each step takes from them.
#pragma once

#include <algorithm>
#include <iostream>

#include "container.h"
#include "machine.h"
#include "order.h"

namespace blindgrad {

class Uploads {
 public:
  Uploads(const std::vector<std::string>& paths, const Identity& identity) {
    for (const std::string& path : paths) add(Container(path, "upload", &identity));
    if (files_.empty()) throw InputError("All these uploads were set aside to score on. Give the others.");
  }

  const std::vector<std::string>& ids() const { return ids_; }

  // Damage is better found now than hours into the work.
  void readThrough() const {
    for (const Container& file : files_) file.readThrough();
  }

  // For the step after `step` finished ones. Each ciphertext is read when a program asks for it.
  Batch batchFor(int64_t step, Engine& engine) const {
    if (mixable_ && files_.size() > 1) return mixedBatch(step, engine);
    int64_t batch = batchAt(kPlan.training, std::accumulate(counts_.begin(), counts_.end(), size_t{0}), step);
    size_t owner = 0;
    while (batch >= counts_[owner]) batch -= counts_[owner++];
    return {Places(samplesIn(owner, batch), true),
            [this, owner, batch, &engine](int input) { return load(owner, batch, input, engine); }};
  }

 private:
  int64_t samplesIn(size_t owner, int64_t batch) const {
    return std::min(kPlan.training.batch, rows_[owner] - batch * kPlan.training.batch);
  }

  Ciphertext load(size_t owner, int64_t batch, int input, Engine& engine) const {
    const int64_t inputs = kPlan.inputLevels.size();
    const Ciphertext value = files_[owner].ciphertext(batch / kPlan.batchesPerCiphertext * inputs + input, engine);
    return batch % kPlan.batchesPerCiphertext != 0 ? engine.timesI(value) : value;
  }

  Batch mixedBatch(int64_t step, Engine& engine) const {
    Places all(kPlan.training.batch);
    std::vector<Places> byOwner(files_.size(), all);
    for (int64_t place = 0; place < kPlan.training.batch; ++place) {
      const size_t owner = ownerAt(counts_, place, step);
      if (place < samplesIn(owner, step % counts_[owner])) all[place] = byOwner[owner][place] = true;
    }
    return {all, [this, byOwner, step, &engine](int input) {
              std::vector<Ciphertext> terms;
              for (size_t owner = 0; owner < files_.size(); ++owner) {
                const Ciphertext value = load(owner, step % counts_[owner], input, engine);
                const Factor mask = engine.encodeFactor(maskOfRows(byOwner[owner], input), value.level, value.level);
                terms.push_back(engine.multiplyVector(value, mask));
              }
              return engine.rescale(engine.add(terms, std::vector<double>(terms.size(), 1), 0));
            }};
  }

  void add(const Container& file) {
    const Details& details = file.header().details;
    if (details.rows.value_or(0) == 0 || !details.labelled.has_value()) throw malformed(file.path());
    if (!*details.labelled) {
      throw InputError(file.path() + " has no labels, so it can only be predicted. Encrypt it without --unlabelled.");
    }
    if (details.part) {
      throw InputError(file.path() + " has only some columns of its rows. Train on it with `blindgrad train`.");
    }
    if (std::count(ids_.begin(), ids_.end(), file.header().id) > 0) {
      throw InputError(file.path() + " is the same upload as another. Give each upload once.");
    }
    if (details.holdout) {
      std::cerr << "Not training on " << file.path() << ", set aside to score on.\n";
      return;
    }
    const int64_t rows = *details.rows, batch = kPlan.training.batch, together = batch * kPlan.batchesPerCiphertext;
    std::vector<int> levels = kPlan.inputLevels;
    for (int& level : levels) level += details.mixable ? 1 : 0;
    file.requireShape(recordLengths(levels), (rows + together - 1) / together);
    files_.push_back(file);
    ids_.push_back(file.header().id);
    rows_.push_back(rows);
    counts_.push_back((rows + batch - 1) / batch);
    mixable_ = mixable_ && details.mixable;
  }

  std::vector<Container> files_;
  std::vector<std::string> ids_;
  std::vector<int64_t> rows_;
  std::vector<int64_t> counts_;  // of batches
  bool mixable_ = true;          // if all have the level that mixing takes
};

}  // namespace blindgrad

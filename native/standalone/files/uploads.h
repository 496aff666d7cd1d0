// The owners' uploads, as one list of batches.
#pragma once

#include <algorithm>

#include "container.h"
#include "machine.h"

namespace blindgrad {

class Uploads {
 public:
  Uploads(const std::vector<std::string>& paths, const Identity& identity) {
    for (const std::string& path : paths) add(Container(path, "upload", &identity));
  }

  const std::vector<std::string>& ids() const { return ids_; }
  size_t batchCount() const { return batches_.size(); }

  // Damage is better found now than hours into the work.
  void readThrough() const {
    for (const Container& file : files_) file.readThrough();
  }

  // Each ciphertext is read when a program asks for it.
  Batch batch(size_t index, Engine& engine) const {
    const Place place = batches_[index];
    return {place.samples, [this, place, &engine](int input) {
              const Ciphertext value = files_[place.file].ciphertext(place.firstRecord + input, engine);
              return place.imaginary ? engine.timesI(value) : value;
            }};
  }

 private:
  struct Place {
    size_t file;
    int64_t firstRecord;
    int samples;
    bool imaginary;
  };

  void add(const Container& file) {
    const Details& details = file.header().details;
    if (details.rows.value_or(0) == 0 || !details.labelled.has_value()) throw malformed(file.path());
    if (!*details.labelled) {
      throw InputError(file.path() + " has no labels, so it can only be predicted. Encrypt it without --unlabelled.");
    }
    if (std::count(ids_.begin(), ids_.end(), file.header().id) > 0) {
      throw InputError(file.path() + " is the same upload as another. Give each upload once.");
    }
    const int64_t rows = *details.rows, batch = kPlan.training.batch, inputs = kPlan.inputLevels.size();
    const int64_t together = batch * kPlan.batchesPerCiphertext;
    file.requireShape(recordLengths(kPlan.inputLevels), (rows + together - 1) / together);
    for (int64_t first = 0; first < rows; first += batch) {
      batches_.push_back({files_.size(), first / together * inputs, static_cast<int>(std::min(batch, rows - first)),
                          first % together != 0});
    }
    files_.push_back(file);
    ids_.push_back(file.header().id);
  }

  std::vector<Container> files_;
  std::vector<std::string> ids_;
  std::vector<Place> batches_;
};

}  // namespace blindgrad

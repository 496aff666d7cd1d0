// What a program of schedule.cpp runs on: numbered values, and the operations that make them.
#pragma once

#include <functional>
#include <map>
#include <tuple>
#include <unordered_map>

#include "engine.h"
#include "mask.h"

namespace blindgrad {

struct Batch {
  Places rows;
  std::function<Ciphertext(int index)> input;
};

// factor * rate^power, for the step's learning rate.
struct Scalar {
  double factor;
  int power = 0;
};

class Machine {
 public:
  Machine(const Engine& engine, std::vector<Ciphertext> state) : engine(engine), state_(std::move(state)) {}

  void run(Program program, Batch batch = {}, double rate = 0);
  const std::vector<Ciphertext>& currentState() const { return state_; }

  // The rest is for programs.

  const Engine& engine;

  Ciphertext& operator[](int id);
  void free(std::initializer_list<int> ids);
  // Makes these values the next state.
  void finish(std::initializer_list<int> ids);

  Ciphertext input(int index, int level) const { return lowerTo(batch_.input(index), level); }
  Ciphertext state(int index, int level) { return lowerTo(std::move(state_[index]), level); }
  Ciphertext times(const Ciphertext& value, Scalar scalar, int level) const;
  Ciphertext times(const Ciphertext& value, Scalar scalar, const Mask& mask, int level);

 private:
  Ciphertext lowerTo(Ciphertext value, int level) const;
  double valueOf(Scalar scalar) const;

  std::vector<Ciphertext> state_;
  std::unordered_map<int, Ciphertext> values_;
  std::map<std::tuple<const Runs*, double, int, int>, Factor> constantFactors_;
  Batch batch_;
  double rate_ = 0;
};

}  // namespace blindgrad

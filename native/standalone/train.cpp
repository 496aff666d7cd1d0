#include "train.h"

#include <chrono>
#include <filesystem>
#include <iomanip>
#include <iostream>

#include "files/run_folder.h"
#include "files/uploads.h"
#include "order.h"
#include "system/container_limits.h"

namespace blindgrad {
namespace {

using Clock = std::chrono::steady_clock;

Identity openServerFolder(const std::string& folder) {
  refuseSecret(folder);
  if (!std::filesystem::exists(folder + "/evaluation-keys.bg")) {
    throw InputError(folder + " has no evaluation keys. Give the folder named server that `keygen` wrote.");
  }
  const Container plan(folder + "/plan.bg", "plan", nullptr);
  plan.readThrough();
  if (plan.header().identity.plan != kPlan.fingerprint) {
    throw InputError(folder + " was made for another plan than this trainer. Emit one from the folder itself, with " +
                     "`blindgrad compile FOLDER --emit cpp`.");
  }
  return plan.header().identity;
}

// A refusal now is better than an out-of-memory kill after minutes of loading.
void requireMemory() {
  if (kPlan.peakBytes <= memoryLimit()) return;
  throw InputError("This plan needs about " + std::to_string(std::lround(kPlan.peakBytes / (1 << 30))) +
                   " GB of memory, which is more than this machine or its container has. Lower `memory` in the model "
                   "and make new keys.");
}

void loadKeys(Engine& engine, const Container& file) {
  const auto& specs = kPlan.evaluationKeys;
  std::vector<int64_t> lengths;
  for (const KeySpec& spec : specs) lengths.push_back(engine.savedSize(spec));
  file.requireShape(lengths);
  std::cerr << "Loading " << specs.size() << " keys\n";
  for (size_t index = 0; index < specs.size(); ++index) {
    file.load(index, [&](Bytes record) { engine.loadKey(specs[index], record); });
  }
  engine.prepareBootstrap();
}

std::vector<Ciphertext> loadState(Engine& engine, const Container& checkpoint) {
  std::vector<Ciphertext> state;
  for (int64_t index = 0; index < checkpoint.count(); ++index) {
    state.push_back(checkpoint.ciphertext(index, engine));
  }
  return state;
}

std::string toRecord(const Engine& engine, const Ciphertext& value) {
  std::string record(engine.savedSize(value), 0);
  engine.save(value, {reinterpret_cast<uint8_t*>(record.data()), record.size()});
  return record;
}

void remark(const Details& start, const Uploads& uploads, int64_t to) {
  if (*start.step > 0) std::cerr << "Resuming from step " << *start.step << ".\n";
  if (*start.step > 0 && start.uploads != uploads.ids()) {
    std::cerr << "Warning: the run so far had other uploads, or had them in another order. It goes on with these.\n";
  }
  if (to > kPlan.training.steps) {
    std::cerr << "Warning: the plan's precision was chosen for " << kPlan.training.steps
              << " steps, and noise grows with each step.\n";
  }
}

// Ends on a refresh, even after a short cycle, so a finished state can always go on or predict.
void trainFrom(const Container& start, int64_t to, const Container& keys, const Uploads& uploads,
               const RunFolder& run) {
  requireMemory();
  uploads.readThrough();
  Engine engine(kPlan.parameters);
  std::cerr << "Computing with the " << engine.describe().kernels << " kernels.\n";
  loadKeys(engine, keys);
  Machine machine(engine, loadState(engine, start));

  const int64_t from = *start.header().details.step;
  const auto began = Clock::now();
  for (int64_t done = from; done < to;) {
    for (auto step = kPlan.steps.begin(); step != kPlan.steps.end() && done < to; ++step, ++done) {
      machine.run(*step, uploads.batchFor(done, engine), rateAt(kPlan.training, done));
    }
    machine.run(kPlan.refresh);
    run.save(done, uploads.ids(), [&](size_t index) { return toRecord(engine, machine.currentState()[index]); });
    const double pace = std::chrono::duration<double>(Clock::now() - began).count() / (done - from);
    std::cerr << "Step " << done << " of " << to << " is saved: " << std::fixed << std::setprecision(1) << pace
              << " s a step, " << std::setprecision(0) << pace * (to - done) << " s left\n";
  }
}

}  // namespace

void train(const Options& options) {
  const Identity identity = openServerFolder(options.server);
  if (!kPlan.parameters.secure) std::cerr << "Warning: `security none` protects nothing. Use it only to try things.\n";
  const Uploads uploads(options.data, identity);
  const Container keys(options.server + "/evaluation-keys.bg", "evaluation-keys", &identity);
  const Container initial = openCheckpoint(options.server + "/initial-state.bg", identity);
  if (initial.header().details.step != 0) throw malformed(initial.path(), "it holds a later step");

  const RunFolder run(options.output, identity);
  const auto resumed = run.resume();
  if (!resumed) run.save(0, uploads.ids(), [&](size_t index) { return initial.read(index); });
  const Container& start = resumed ? *resumed : initial;
  const int64_t from = *start.header().details.step;
  if (from < options.steps) {
    remark(start.header().details, uploads, options.steps);
    trainFrom(start, options.steps, keys, uploads, run);
  }
  const int64_t reached = std::max(from, options.steps);
  std::cout << "The run is at step " << reached << ".\nThe encrypted weights are in " << run.checkpointPath(reached)
            << "\n";
}

}  // namespace blindgrad

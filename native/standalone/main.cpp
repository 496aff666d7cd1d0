// The command line. Exit 0 on success, 2 for a fault in what the user gave, 1 for anything else.
#include <algorithm>
#include <charconv>
#include <iostream>

#include "errors.h"
#include "interrupt.h"
#include "kernels/paths.h"
#include "plan.h"
#include "train.h"

namespace blindgrad {
namespace {

const std::string kUsage = "Usage: train SERVER --data UPLOAD... -o RUN [--steps COUNT]";

int64_t wholeNumber(const std::string& text) {
  int64_t number = -1;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || *end != 0 || number < 0)
    throw InputError("--steps takes a whole number, not " + text + ".");
  return number;
}

Options parse(const std::vector<std::string>& args) {
  Options options{"", {}, "", kPlan.training.steps};
  const auto isValue = [&](size_t index) { return index < args.size() && args[index].rfind('-', 0) != 0; };
  for (size_t next = 0; next < args.size();) {
    const std::string& arg = args[next++];
    if (arg == "--data" && isValue(next)) {
      while (isValue(next)) options.data.push_back(args[next++]);
    } else if ((arg == "-o" || arg == "--output") && isValue(next)) {
      options.output = args[next++];
    } else if (arg == "--steps" && next < args.size()) {
      options.steps = wholeNumber(args[next++]);
    } else if (isValue(next - 1) && options.server.empty()) {
      options.server = arg;
    } else {
      throw InputError(arg + " is not understood here, or lacks its value.\n" + kUsage);
    }
  }
  if (options.server.empty() || options.data.empty() || options.output.empty()) {
    throw InputError("Give the server folder, the uploads and a folder for the run.\n" + kUsage);
  }
  return options;
}

void requireKernels() try { chosenPath(); } catch (const std::invalid_argument& error) {
  throw InputError(error.what());
}

int run(const std::vector<std::string>& args) try {
  if (std::any_of(args.begin(), args.end(), [](const std::string& arg) { return arg == "-h" || arg == "--help"; })) {
    std::cout << kUsage << "\nTrains " << kPlan.name << " (plan " << std::string(kPlan.fingerprint, 12)
              << ") without the secret key. The same command resumes.\n";
    return 0;
  }
  requireKernels();
  catchInterrupts();
  // So that a write past a file size limit fails, and is reported.
  std::signal(SIGXFSZ, SIG_IGN);
  train(parse(args));
  return 0;
} catch (const Interrupted&) {
  std::cerr << "Stopped. The same command resumes from the last checkpoint.\n";
  return 1;
} catch (const std::exception& error) {
  std::cerr << "error: " << error.what() << "\n";
  return dynamic_cast<const InputError*>(&error) ? 2 : 1;
}

}  // namespace
}  // namespace blindgrad

int main(int count, char** args) { return blindgrad::run({args + 1, args + count}); }

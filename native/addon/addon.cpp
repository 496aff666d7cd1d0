// Engine for JavaScript. src/runtime/openfhe/addon.ts declares what is exported here.
//
// Handles are resolved on the JavaScript thread when a call is made, and the job shares ownership of its operands. So a
// handle may be freed at any time, and its memory goes after the last job that was given it.
//
// The arithmetic comes twice. Under `queued` it gives its handle at once, so that the native thread never waits for
// JavaScript to ask for more. A fault then passes from operand to result, until `finished` reports it.
#include <sys/file.h>

#include <atomic>
#include <cerrno>
#include <cstring>
#include <future>
#include <tuple>
#include <type_traits>
#include <unordered_map>

#include "engine.h"
#include "kernels/paths.h"
#include "values.h"
#include "worker.h"

namespace blindgrad {
namespace {

using Call = const Napi::CallbackInfo&;

// Jobs run in order, so one that is given this finds it ready.
using Operand = std::shared_future<Ciphertext>;

template <typename Work>
auto queue(std::shared_ptr<Engine> engine, Work work) {
  const auto result = std::make_shared<std::promise<decltype(work(*engine))>>();
  auto future = result->get_future().share();
  enqueue([result, engine = std::move(engine), work = std::move(work)] {
    try {
      result->set_value(work(*engine));
    } catch (...) {
      result->set_exception(std::current_exception());
    }
  });
  return future;
}

std::vector<Ciphertext> valuesOf(const std::vector<Operand>& operands) {
  std::vector<Ciphertext> values;
  values.reserve(operands.size());
  for (const Operand& operand : operands) values.push_back(operand.get());
  return values;
}

// No two ciphertexts in the process ever share a handle, so a stale or foreign one cannot name a live value.
std::atomic<int64_t> lastHandle = 0;

// An engine and what JavaScript holds of it. Used on the JavaScript thread only.
class Binding : public std::enable_shared_from_this<Binding> {
 public:
  explicit Binding(std::shared_ptr<Engine> engine) : engine_(std::move(engine)) {}

  Napi::Object toJavaScript(Napi::Env env) {
    auto object = Napi::Object::New(env), queued = Napi::Object::New(env);
    const auto method = [&](const char* name, Napi::Value (Binding::*body)(Call)) {
      const auto guarded = [self = shared_from_this(), body](Call call) {
        self->requireOpen();
        return (*self.*body)(call);
      };
      object.Set(name, Napi::Function::New(env, guarded, name));
    };
    const auto arithmetic = [&](const char* name, Operation (Binding::*read)(Call)) {
      const auto awaited = [self = shared_from_this(), read](Call call) {
        return self->later(call, self->operationOf(call, read));
      };
      const auto unawaited = [self = shared_from_this(), read](Call call) {
        Operation operation = self->operationOf(call, read);
        return self->publish(call.Env(), queue(self->engine_, std::move(operation)));
      };
      object.Set(name, Napi::Function::New(env, awaited, name));
      queued.Set(name, Napi::Function::New(env, unawaited, name));
    };
    object.Set("queued", queued);
    method("finished", &Binding::finished);
    method("describe", &Binding::describe);
    method("generateKeyPair", &Binding::nullary<&Engine::generateKeyPair>);
    method("generateEvaluationKeys", &Binding::generateEvaluationKeys);
    method("dropKey", &Binding::dropKey);
    method("timeLibraryRotation", &Binding::nullary<&Engine::timeLibraryRotation>);
    method("secretWeight", &Binding::nullary<&Engine::secretWeight>);
    method("prepareBootstrap", &Binding::nullary<&Engine::prepareBootstrap>);
    method("encrypt", &Binding::encrypt);
    method("zero", &Binding::zero);
    method("decrypt", &Binding::decrypt<&Engine::decrypt>);
    method("decryptComplex", &Binding::decrypt<&Engine::decryptComplex>);
    arithmetic("add", &Binding::add);
    arithmetic("multiply", &Binding::multiply);
    arithmetic("dot", &Binding::dot);
    arithmetic("multiplyScalar", &Binding::multiplyScalar);
    arithmetic("multiplyVector", &Binding::multiplyVector);
    arithmetic("relinearize", &Binding::unary<&Engine::relinearize>);
    arithmetic("rescale", &Binding::unary<&Engine::rescale>);
    arithmetic("decompose", &Binding::unary<&Engine::decompose>);
    arithmetic("rotate", &Binding::rotate);
    arithmetic("conjugate", &Binding::unary<&Engine::conjugate>);
    arithmetic("timesI", &Binding::unary<&Engine::timesI>);
    arithmetic("timesMonomial", &Binding::timesMonomial);
    arithmetic("bootstrap", &Binding::unary<&Engine::bootstrap>);
    method("level", &Binding::level);
    method("free", &Binding::free);
    method("keySize", &Binding::keySize);
    method("saveKey", &Binding::saveKey);
    method("loadKey", &Binding::loadKey);
    method("ciphertextSize", &Binding::ciphertextSize);
    method("saveCiphertext", &Binding::saveCiphertext);
    method("loadCiphertext", &Binding::loadCiphertext);
    method("generateKeyShare", &Binding::seeded<&Engine::generateKeyShare>);
    method("startRelinearization", &Binding::seeded<&Engine::startRelinearization>);
    method("finishRelinearization", &Binding::nullary<&Engine::finishRelinearization>);
    method("addKeyShare", &Binding::addKeyShare);
    method("decryptionShare", &Binding::decryptionShare);
    method("open", &Binding::open);
    method("dispose", &Binding::dispose);
    return object;
  }

 private:
  using Operation = std::function<Ciphertext(Engine&)>;

  // The first line of the caller's key, the operand's level, and the product's.
  using FactorKey = std::tuple<std::string, int, int>;

  struct KeptFactor {
    std::string version;  // the caller's whole key
    std::shared_future<Factor> factor;
  };

  void requireOpen() const { require(engine_ != nullptr, "the engine has been disposed of"); }

  Operation operationOf(Call call, Operation (Binding::*read)(Call)) {
    requireOpen();
    Operation operation = (this->*read)(call);
    requireOpen();  // reading the arguments may have run JavaScript
    return operation;
  }

  auto find(Napi::Value handle) const {
    const auto found = ciphertexts_.find(toNumber(handle, "a handle"));
    require(found != ciphertexts_.end(), "the handle has been freed, or belongs to another engine");
    return found;
  }

  Operand operand(Napi::Value handle) const { return find(handle)->second; }

  std::vector<Operand> operands(Napi::Value handles) const {
    return toList(handles, "values", [&](Napi::Value handle, const auto&) { return operand(handle); });
  }

  Napi::Value publish(Napi::Env env, double number) { return Napi::Number::New(env, number); }

  Napi::Value publish(Napi::Env env, const std::vector<double>& values) {
    auto array = Napi::Float64Array::New(env, values.size());
    std::copy(values.begin(), values.end(), array.Data());
    return array;
  }

  Napi::Value publish(Napi::Env env, Operand value) {
    requireOpen();
    const double handle = ++lastHandle;
    ciphertexts_.emplace(handle, std::move(value));
    return Napi::Number::New(env, handle);
  }

  Napi::Value publish(Napi::Env env, const Ciphertext& value) {
    std::promise<Ciphertext> ready;
    ready.set_value(value);
    return publish(env, ready.get_future().share());
  }

  // Promises what `work` returns when given the engine on the native thread.
  template <typename Work>
  Napi::Value later(Call call, Work work, Napi::Value keepAlive = {}) {
    requireOpen();  // reading the arguments may have run JavaScript
    Job job = [self = shared_from_this(), engine = engine_, work = std::move(work)]() -> Completion {
      if constexpr (std::is_void_v<decltype(work(*engine))>) {
        work(*engine);
        return [](Napi::Env env) { return env.Undefined(); };
      } else {
        return [self, result = work(*engine)](Napi::Env env) { return self->publish(env, result); };
      }
    };
    return submit(call.Env(), std::move(job), keepAlive.As<Napi::Object>());
  }

  template <auto operation>
  Napi::Value nullary(Call call) {
    return later(call, [](Engine& engine) { return (engine.*operation)(); });
  }

  template <auto operation>
  Napi::Value decrypt(Call call) {
    return later(call, [value = operand(call[0])](Engine& engine) { return (engine.*operation)(value.get()); });
  }

  Napi::Value finished(Call call) {
    return later(call, [values = operands(call[0])](Engine&) { valuesOf(values); });
  }

  Napi::Value describe(Call call) {
    const Napi::Env env = call.Env();
    const auto toBigInts = [&](const std::vector<uint64_t>& primes) {
      auto array = Napi::Array::New(env);
      for (const uint64_t prime : primes) array.Set(array.Length(), Napi::BigInt::New(env, prime));
      return array;
    };
    const Description description = engine_->describe();
    auto object = Napi::Object::New(env);
    object.Set("modulusBits", description.modulusBits);
    object.Set("chainPrimes", toBigInts(description.chainPrimes));
    object.Set("auxiliaryPrimes", toBigInts(description.auxiliaryPrimes));
    object.Set("threads", description.threads);
    object.Set("kernels", description.kernels);
    object.Set("liveCiphertexts", ciphertexts_.size());
    return object;
  }

  Napi::Value generateEvaluationKeys(Call call) {
    return later(
        call, [specs = toList(call[0], "keys", toKeySpec)](Engine& engine) { engine.generateEvaluationKeys(specs); });
  }

  Napi::Value dropKey(Call call) {
    return later(call, [spec = toKeySpec(call[0], "key")](Engine& engine) { engine.dropKey(spec); });
  }

  Napi::Value encrypt(Call call) {
    const int level = toInteger(call[1], "level");
    return later(call,
                 [=, values = toSlots(call[0], "values")](Engine& engine) { return engine.encrypt(values, level); });
  }

  Napi::Value zero(Call call) {
    const int level = toInteger(call[0], "level");
    return later(call, [=](Engine& engine) { return engine.zero(level); });
  }

  template <auto operation>
  Operation unary(Call call) {
    return [value = operand(call[0])](Engine& engine) { return (engine.*operation)(value.get()); };
  }

  Operation add(Call call) {
    const auto values = operands(call[0]);
    const auto times = toList(call[1], "times", toNumber);
    const double constant = toNumber(call[2], "constant");
    return [=](Engine& engine) { return engine.add(valuesOf(values), times, constant); };
  }

  Operation multiply(Call call) {
    const Operand left = operand(call[0]), right = operand(call[1]);
    return [=](Engine& engine) { return engine.multiply(left.get(), right.get()); };
  }

  Operation dot(Call call) {
    return [values = operands(call[0])](Engine& engine) { return engine.dot(valuesOf(values)); };
  }

  Operation multiplyScalar(Call call) {
    const Operand value = operand(call[0]);
    const double factor = toNumber(call[1], "factor");
    const int level = toInteger(call[2], "level");
    return [=](Engine& engine) { return engine.multiplyScalar(value.get(), factor, level); };
  }

  Operation multiplyVector(Call call) {
    const Operand value = operand(call[0]);
    requireType(call[1].IsFunction(), call[1], "values", "a function");
    const bool keep = !call[2].IsNull();
    const int level = toInteger(call[3], "level");
    const int operandLevel = call[4].IsUndefined() ? value.get().level : toInteger(call[4], "operandLevel");
    const std::string version = keep ? toString(call[2], "key") : "";
    const FactorKey key{version.substr(0, version.find('\n')), operandLevel, level};

    std::shared_future<Factor> factor;
    if (const auto kept = factors_.find(key); keep && kept != factors_.end() && kept->second.version == version) {
      factor = kept->second.factor;
    } else {
      auto values = toSlots(call[1].As<Napi::Function>()({}), "the result of values");
      requireOpen();
      factor = queue(engine_, [=, values = std::move(values)](Engine& engine) {
        return engine.encodeFactor(values, operandLevel, level);
      });
      if (keep) factors_[key] = {version, factor};
    }
    return [=](Engine& engine) { return engine.multiplyVector(value.get(), factor.get()); };
  }

  Operation rotate(Call call) {
    const Operand value = operand(call[0]);
    const auto offsets = toList(call[1], "by", toInteger);
    return [=](Engine& engine) { return engine.rotate(value.get(), offsets); };
  }

  Operation timesMonomial(Call call) {
    const Operand value = operand(call[0]);
    const int power = toInteger(call[1], "power");
    return [=](Engine& engine) { return engine.timesMonomial(value.get(), power); };
  }

  Napi::Value level(Call call) { return publish(call.Env(), operand(call[0]).get().level); }

  Napi::Value free(Call call) {
    ciphertexts_.erase(find(call[0]));
    return call.Env().Undefined();
  }

  Napi::Value keySize(Call call) {
    const KeySpec spec = toKeySpec(call[0], "key");
    requireOpen();
    return publish(call.Env(), engine_->savedSize(spec));
  }

  Napi::Value saveKey(Call call) {
    const KeySpec spec = toKeySpec(call[0], "key");
    const Bytes into = toBytes(call[1], "into");
    return later(
        call, [=](Engine& engine) { return engine.save(spec, into); }, call[1]);
  }

  Napi::Value loadKey(Call call) {
    const KeySpec spec = toKeySpec(call[0], "key");
    const Bytes from = toBytes(call[1], "from");
    return later(
        call, [=](Engine& engine) { engine.loadKey(spec, from); }, call[1]);
  }

  Napi::Value ciphertextSize(Call call) { return publish(call.Env(), engine_->savedSize(operand(call[0]).get())); }

  Napi::Value saveCiphertext(Call call) {
    const Operand value = operand(call[0]);
    const Bytes into = toBytes(call[1], "into");
    return later(
        call, [=](Engine& engine) { return engine.save(value.get(), into); }, call[1]);
  }

  Napi::Value loadCiphertext(Call call) {
    const Bytes from = toBytes(call[0], "from");
    return later(
        call, [=](Engine& engine) { return engine.loadCiphertext(from); }, call[0]);
  }

  template <auto operation>
  Napi::Value seeded(Call call) {
    return later(call, [seed = toSeed(call[0], "seed")](Engine& engine) { (engine.*operation)(seed); });
  }

  Napi::Value addKeyShare(Call call) {
    const KeySpec spec = toKeySpec(call[0], "key");
    const Bytes total = toBytes(call[1], "total"), share = toBytes(call[2], "share");
    auto both = Napi::Array::New(call.Env());
    both.Set(0U, call[1]);
    both.Set(1U, call[2]);
    return later(
        call, [=](Engine& engine) { engine.addKeyShare(spec, total, share); }, both);
  }

  Napi::Value decryptionShare(Call call) {
    const Operand value = operand(call[0]);
    const double noise = toNumber(call[1], "noise");
    return later(call, [=](Engine& engine) { return engine.decryptionShare(value.get(), noise); });
  }

  Napi::Value open(Call call) {
    const Operand value = operand(call[0]);
    const auto shares = operands(call[1]);
    return later(call, [=](Engine& engine) { return engine.open(value.get(), valuesOf(shares)); });
  }

  Napi::Value dispose(Call call) {
    ciphertexts_.clear();
    factors_.clear();
    // This job is the engine's last owner, since it follows all others.
    return submit(call.Env(), [engine = std::move(engine_)]() -> Completion {
      return [](Napi::Env env) { return env.Undefined(); };
    });
  }

  std::shared_ptr<Engine> engine_;
  std::unordered_map<double, Operand> ciphertexts_;
  std::map<FactorKey, KeptFactor> factors_;
};

Napi::Value open(Call call) {
  return submit(call.Env(), [parameters = toParameters(call[0])]() -> Completion {
    const auto binding = std::make_shared<Binding>(std::make_shared<Engine>(parameters));
    return [binding](Napi::Env env) { return binding->toJavaScript(env); };
  });
}

// Node has no flock, and only the kernel's lock ends with its process, however that ends.
Napi::Value tryLock(Call call) {
  const bool locked = flock(toInteger(call[0], "descriptor"), LOCK_EX | LOCK_NB) == 0;
  if (!locked && errno != EWOULDBLOCK) throw std::runtime_error(std::strerror(errno));
  return Napi::Boolean::New(call.Env(), locked);
}

Napi::Value kernels(Call call) { return Napi::String::New(call.Env(), chosenPath().name); }

Napi::Object initialize(Napi::Env env, Napi::Object exports) {
  connectWorker(env);
  exports.Set("open", Napi::Function::New(env, open, "open"));
  exports.Set("kernels", Napi::Function::New(env, kernels, "kernels"));
  exports.Set("tryLock", Napi::Function::New(env, tryLock, "tryLock"));
  return exports;
}

}  // namespace
}  // namespace blindgrad

using blindgrad::initialize;
NODE_API_MODULE(blindgrad, initialize)

// Engine for JavaScript. src/runtime/openfhe/addon.ts declares what is exported here.
//
// Handles are resolved on the JavaScript thread when a call is made, and the job shares ownership of its operands. So a
// handle may be freed at any time, and its memory goes after the last job that was given it.
#include <sys/file.h>

#include <atomic>
#include <cerrno>
#include <cstring>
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

// No two ciphertexts in the process ever share a handle, so a stale or foreign one cannot name a live value.
std::atomic<int64_t> lastHandle = 0;

// An engine and what JavaScript holds of it. Used on the JavaScript thread only.
class Binding : public std::enable_shared_from_this<Binding> {
 public:
  explicit Binding(std::shared_ptr<Engine> engine) : engine_(std::move(engine)) {}

  Napi::Object toJavaScript(Napi::Env env) {
    auto object = Napi::Object::New(env);
    const auto method = [&](const char* name, Napi::Value (Binding::*body)(Call)) {
      const auto guarded = [self = shared_from_this(), body](Call call) {
        self->requireOpen();
        return (*self.*body)(call);
      };
      object.Set(name, Napi::Function::New(env, guarded, name));
    };
    method("describe", &Binding::describe);
    method("generateKeyPair", &Binding::nullary<&Engine::generateKeyPair>);
    method("generateEvaluationKeys", &Binding::generateEvaluationKeys);
    method("dropKey", &Binding::dropKey);
    method("timeLibraryRotation", &Binding::nullary<&Engine::timeLibraryRotation>);
    method("secretWeight", &Binding::nullary<&Engine::secretWeight>);
    method("prepareBootstrap", &Binding::nullary<&Engine::prepareBootstrap>);
    method("encrypt", &Binding::encrypt);
    method("zero", &Binding::zero);
    method("decrypt", &Binding::unary<&Engine::decrypt>);
    method("decryptComplex", &Binding::unary<&Engine::decryptComplex>);
    method("add", &Binding::add);
    method("multiply", &Binding::multiply);
    method("dot", &Binding::dot);
    method("multiplyScalar", &Binding::multiplyScalar);
    method("multiplyVector", &Binding::multiplyVector);
    method("relinearize", &Binding::unary<&Engine::relinearize>);
    method("rescale", &Binding::unary<&Engine::rescale>);
    method("decompose", &Binding::unary<&Engine::decompose>);
    method("rotate", &Binding::rotate);
    method("conjugate", &Binding::unary<&Engine::conjugate>);
    method("timesI", &Binding::unary<&Engine::timesI>);
    method("timesMonomial", &Binding::timesMonomial);
    method("bootstrap", &Binding::bootstrap);
    method("level", &Binding::level);
    method("free", &Binding::free);
    method("keySize", &Binding::keySize);
    method("saveKey", &Binding::saveKey);
    method("loadKey", &Binding::loadKey);
    method("ciphertextSize", &Binding::ciphertextSize);
    method("saveCiphertext", &Binding::saveCiphertext);
    method("loadCiphertext", &Binding::loadCiphertext);
    method("dispose", &Binding::dispose);
    return object;
  }

 private:
  // The first line of the caller's key, the operand's level, and the product's.
  using FactorKey = std::tuple<std::string, int, int>;

  struct KeptFactor {
    std::string version;  // the caller's whole key
    std::shared_ptr<const Factor> factor;
  };

  struct ProductAndFactor {
    Ciphertext product;
    FactorKey key;
    KeptFactor toKeep;
  };

  void requireOpen() const { require(engine_ != nullptr, "the engine has been disposed of"); }

  auto find(Napi::Value handle) const {
    const auto found = ciphertexts_.find(toNumber(handle, "a handle"));
    require(found != ciphertexts_.end(), "the handle has been freed, or belongs to another engine");
    return found;
  }

  Ciphertext operand(Napi::Value handle) const { return find(handle)->second; }

  std::vector<Ciphertext> operands(Napi::Value handles) const {
    return toList(handles, "values", [&](Napi::Value handle, const auto&) { return operand(handle); });
  }

  Napi::Value publish(Napi::Env env, double number) { return Napi::Number::New(env, number); }

  Napi::Value publish(Napi::Env env, const std::vector<double>& values) {
    auto array = Napi::Float64Array::New(env, values.size());
    std::copy(values.begin(), values.end(), array.Data());
    return array;
  }

  Napi::Value publish(Napi::Env env, const Ciphertext& value) {
    requireOpen();
    const double handle = ++lastHandle;
    ciphertexts_.emplace(handle, value);
    return Napi::Number::New(env, handle);
  }

  Napi::Value publish(Napi::Env env, const ProductAndFactor& result) {
    requireOpen();
    if (result.toKeep.factor) factors_[result.key] = result.toKeep;
    return publish(env, result.product);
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
  Napi::Value unary(Call call) {
    return later(call, [value = operand(call[0])](Engine& engine) { return (engine.*operation)(value); });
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

  Napi::Value add(Call call) {
    const auto values = operands(call[0]);
    const auto times = toList(call[1], "times", toNumber);
    const double constant = toNumber(call[2], "constant");
    return later(call, [=](Engine& engine) { return engine.add(values, times, constant); });
  }

  Napi::Value multiply(Call call) {
    const Ciphertext left = operand(call[0]), right = operand(call[1]);
    return later(call, [=](Engine& engine) { return engine.multiply(left, right); });
  }

  Napi::Value dot(Call call) {
    return later(call, [values = operands(call[0])](Engine& engine) { return engine.dot(values); });
  }

  Napi::Value multiplyScalar(Call call) {
    const Ciphertext value = operand(call[0]);
    const double factor = toNumber(call[1], "factor");
    const int level = toInteger(call[2], "level");
    return later(call, [=](Engine& engine) { return engine.multiplyScalar(value, factor, level); });
  }

  Napi::Value multiplyVector(Call call) {
    const Ciphertext value = operand(call[0]);
    requireType(call[1].IsFunction(), call[1], "values", "a function");
    const bool keep = !call[2].IsNull();
    const int level = toInteger(call[3], "level");
    const std::string version = keep ? toString(call[2], "key") : "";
    const FactorKey key{version.substr(0, version.find('\n')), value.level, level};

    if (const auto kept = factors_.find(key); keep && kept != factors_.end() && kept->second.version == version) {
      return later(call,
                   [=, factor = kept->second.factor](Engine& engine) { return engine.multiplyVector(value, *factor); });
    }
    return later(call, [=, values = toSlots(call[1].As<Napi::Function>()({}), "the result of values")](Engine& engine) {
      const auto factor = std::make_shared<const Factor>(engine.encodeFactor(values, value.level, level));
      return ProductAndFactor{engine.multiplyVector(value, *factor), key, {version, keep ? factor : nullptr}};
    });
  }

  Napi::Value rotate(Call call) {
    const Ciphertext value = operand(call[0]);
    const auto offsets = toList(call[1], "by", toInteger);
    return later(call, [=](Engine& engine) { return engine.rotate(value, offsets); });
  }

  Napi::Value timesMonomial(Call call) {
    const Ciphertext value = operand(call[0]);
    const int power = toInteger(call[1], "power");
    return later(call, [=](Engine& engine) { return engine.timesMonomial(value, power); });
  }

  Napi::Value bootstrap(Call call) {
    return later(call, [value = operand(call[0])](Engine& engine) { return engine.bootstrap(value); });
  }

  Napi::Value level(Call call) { return publish(call.Env(), operand(call[0]).level); }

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

  Napi::Value ciphertextSize(Call call) { return publish(call.Env(), engine_->savedSize(operand(call[0]))); }

  Napi::Value saveCiphertext(Call call) {
    const Ciphertext value = operand(call[0]);
    const Bytes into = toBytes(call[1], "into");
    return later(
        call, [=](Engine& engine) { return engine.save(value, into); }, call[1]);
  }

  Napi::Value loadCiphertext(Call call) {
    const Bytes from = toBytes(call[0], "from");
    return later(
        call, [=](Engine& engine) { return engine.loadCiphertext(from); }, call[0]);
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
  std::unordered_map<double, Ciphertext> ciphertexts_;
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

// Checked conversions from JavaScript values. Each names the argument that it rejects.
#pragma once

#include <napi.h>

#include <cmath>
#include <cstring>
#include <map>

#include "storage.h"

namespace blindgrad {

inline void requireType(bool matches, Napi::Value value, const std::string& name, const char* type) {
  if (!matches) throw Napi::TypeError::New(value.Env(), name + " must be " + type);
}

inline double toNumber(Napi::Value value, const std::string& name) {
  requireType(value.IsNumber(), value, name, "a number");
  return value.As<Napi::Number>().DoubleValue();
}

inline int toInteger(Napi::Value value, const std::string& name) {
  const double number = toNumber(value, name);
  requireType(number == std::round(number) && std::abs(number) < 0x1p31, value, name, "a 32-bit integer");
  return static_cast<int>(number);
}

inline std::string toString(Napi::Value value, const std::string& name) {
  requireType(value.IsString(), value, name, "a string");
  return value.As<Napi::String>();
}

inline Napi::Object toObject(Napi::Value value, const std::string& name) {
  requireType(value.IsObject(), value, name, "an object");
  return value.As<Napi::Object>();
}

template <typename Convert>
auto toList(Napi::Value value, const std::string& name, const Convert& convert) {
  requireType(value.IsArray(), value, name, "an array");
  const auto array = value.As<Napi::Array>();
  std::vector<decltype(convert(value, name))> list;
  for (uint32_t index = 0; index < array.Length(); ++index)
    list.push_back(convert(array.Get(index), "each of " + name));
  return list;
}

inline bool isTypedArray(Napi::Value value, napi_typedarray_type type) {
  return value.IsTypedArray() && value.As<Napi::TypedArray>().TypedArrayType() == type;
}

// A copy, so the caller may reuse its array at once.
inline std::vector<double> toSlots(Napi::Value value, const std::string& name) {
  requireType(isTypedArray(value, napi_float64_array), value, name, "a Float64Array");
  const auto array = value.As<Napi::Float64Array>();
  return {array.Data(), array.Data() + array.ElementLength()};
}

// Not a copy: the array must be kept alive while the bytes are in use.
inline Bytes toBytes(Napi::Value value, const std::string& name) {
  requireType(isTypedArray(value, napi_uint8_array), value, name, "a Buffer or Uint8Array");
  auto array = value.As<Napi::Uint8Array>();
  return {array.Data(), array.ElementLength()};
}

inline Seed toSeed(Napi::Value value, const std::string& name) {
  const Bytes bytes = toBytes(value, name);
  Seed seed{};
  requireType(bytes.size == sizeof seed, value, name, "32 bytes");
  std::memcpy(seed.data(), bytes.data, sizeof seed);
  return seed;
}

inline KeySpec toKeySpec(Napi::Value value, const std::string& name) {
  static const std::map<std::string, KeyKind> kinds = {
      {"secret", KeyKind::Secret},
      {"public", KeyKind::Public},
      {"relinearization", KeyKind::Relinearization},
      {"conjugation", KeyKind::Conjugation},
      {"encapsulation", KeyKind::Encapsulation},
      {"rotation", KeyKind::Rotation},
      {"relinearization-start", KeyKind::RelinearizationStart},
      {"ephemeral", KeyKind::Ephemeral},
  };
  const auto spec = toObject(value, name);
  const auto kind = kinds.find(toString(spec.Get("kind"), "kind"));
  requireType(kind != kinds.end(), value, "kind", "a kind of key");
  KeySpec result{kind->second};
  if (!spec.Get("seed").IsUndefined()) result.seed = toSeed(spec.Get("seed"), "seed");
  if (result.kind == KeyKind::Rotation) {
    result.by = toInteger(spec.Get("by"), "by");
    result.level = toInteger(spec.Get("level"), "level");
  }
  return result;
}

inline FourierStage toStage(Napi::Value value, const std::string& name) {
  const auto stage = toObject(value, name);
  return {toInteger(stage.Get("layers"), "layers"), toInteger(stage.Get("babySteps"), "babySteps")};
}

inline Parameters toParameters(Napi::Value value) {
  const auto parameters = toObject(value, "parameters");
  const auto integer = [&](const char* name) { return toInteger(parameters.Get(name), name); };
  const bool secure = !parameters.Get("security").IsNull();
  requireType(!secure || integer("security") == 128, value, "security", "128 or null");
  const auto widths = [&](const char* name) {
    return parameters.Get(name).IsUndefined() ? std::vector<int>() : toList(parameters.Get(name), name, toInteger);
  };
  const auto shape = toObject(parameters.Get("bootstrap"), "bootstrap");
  return {secure,
          integer("logRing"),
          integer("depth"),
          integer("scaleBits"),
          integer("correction"),
          integer("digits"),
          {toInteger(shape.Get("slots"), "slots"), toList(shape.Get("toSlots"), "toSlots", toStage),
           toList(shape.Get("toCoefficients"), "toCoefficients", toStage)},
          widths("primeBits"),
          widths("auxiliaryBits"),
          parameters.Get("parties").IsUndefined() ? 1 : integer("parties")};
}

}  // namespace blindgrad

#include "header.h"

#include <algorithm>
#include <cstring>
#include <fstream>
#include <random>

#include "cereal/external/rapidjson/document.h"
#include "cereal/external/rapidjson/stringbuffer.h"
#include "cereal/external/rapidjson/writer.h"
#include "checksum.h"
#include "errors.h"
#include "plan.h"

namespace blindgrad {
namespace {

namespace json = CEREAL_RAPIDJSON_NAMESPACE;

const std::string kMagic =
    "\x89"
    "BGRAD\r\n";
constexpr uint32_t kVersion = 3;
constexpr size_t kPreambleBytes = 16;
// A checkpoint's header repeats the id of every upload.
constexpr size_t kLongestId = 64;
constexpr uint32_t kLongestHeader = 1 << 24;

const json::Value& member(const json::Value& object, const char* name) {
  static const json::Value absent;
  return object.IsObject() && object.HasMember(name) ? object[name] : absent;
}

std::optional<int64_t> countIn(const json::Value& value) {
  if (!value.IsInt64() || value.GetInt64() < 0 || value.GetInt64() >= int64_t{1} << 53) return {};
  return value.GetInt64();
}

std::optional<std::string> textIn(const json::Value& value) {
  if (!value.IsString()) return {};
  return std::string(value.GetString(), value.GetStringLength());
}

template <typename Item>
std::optional<std::vector<Item>> listIn(const json::Value& value, std::optional<Item> (*itemIn)(const json::Value&)) {
  if (!value.IsArray()) return {};
  std::vector<Item> items;
  for (const json::Value& each : value.GetArray()) {
    const auto item = itemIn(each);
    if (!item) return {};
    items.push_back(*item);
  }
  return items;
}

Header parseHeader(const std::string& text, const std::string& path) try {
  json::Document root;
  // The recursive parser would overflow the stack on deep nesting.
  if (root.Parse<json::kParseIterativeFlag>(text.data(), text.size()).HasParseError()) throw malformed(path);
  const auto field = [&](const char* name) { return textIn(member(root, name)).value(); };
  if (field("id").size() > kLongestId) throw malformed(path);
  const json::Value &details = member(root, "details"), &labelled = member(details, "labelled");
  return {
      field("kind"),
      field("id"),
      {field("plan"), field("key")},
      listIn(member(root, "lengths"), countIn).value(),
      countIn(member(root, "repeat")).value(),
      {countIn(member(details, "rows")), labelled.IsBool() ? std::optional(labelled.GetBool()) : std::nullopt,
       countIn(member(details, "step")), listIn(member(details, "uploads"), textIn), member(details, "own").IsTrue(),
       member(details, "holdout").IsTrue(), member(details, "mixable").IsTrue(), !member(details, "part").IsNull()}};
} catch (const std::bad_optional_access&) {
  throw malformed(path);
}

std::string randomUuid() {
  std::random_device entropy;
  std::string id = "xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx";
  for (char& digit : id) digit = digit == 'x' ? "0123456789abcdef"[entropy() % 16] : digit;
  return id;
}

}  // namespace

std::string readUpTo(std::istream& file, size_t size) {
  std::string bytes(size, 0);
  bytes.resize(file.read(bytes.data(), size).gcount());
  return bytes;
}

StoredHeader readHeader(std::istream& file, const std::string& path) {
  const std::string preamble = readUpTo(file, kPreambleBytes);
  if (kMagic.rfind(preamble.substr(0, kMagic.size()), 0) != 0) {
    throw DamagedFile(path, "is not a blindgrad file, or its start is damaged",
                      "Give a file that blindgrad wrote, or copy it again");
  }
  if (preamble.size() < kPreambleBytes) throw DamagedFile(path, "is cut short");
  uint32_t words[2];
  std::memcpy(words, preamble.data() + kMagic.size(), sizeof words);
  const auto [version, length] = words;

  const std::string text = readUpTo(file, std::min(length, kLongestHeader)), stored = readUpTo(file, kChecksumBytes);
  if (stored.size() < kChecksumBytes) throw DamagedFile(path, "is cut short, or its header is damaged");
  if (checksum({preamble, text}) != stored) throw DamagedFile(path, "is damaged in its header");
  if (version < 1 || version > kVersion) {
    throw InputError(path + " has format version " + std::to_string(version) + ", and this trainer reads up to " +
                     std::to_string(kVersion) + ". Emit it again with the blindgrad that wrote the file.");
  }
  return {parseHeader(text, path), stored, static_cast<int64_t>(kPreambleBytes + length + kChecksumBytes)};
}

std::string checkpointHeader(const Identity& identity, const std::vector<int64_t>& lengths, int64_t step,
                             const std::vector<std::string>& uploads) {
  json::StringBuffer buffer;
  json::Writer<json::StringBuffer> out(buffer);
  const auto putText = [&](const std::string& text) { out.String(text.data(), text.size()); };
  out.StartObject();
  out.Key("kind"), putText("checkpoint");
  out.Key("id"), putText(randomUuid());
  out.Key("plan"), putText(identity.plan);
  out.Key("key"), putText(identity.key);
  out.Key("lengths"), out.StartArray();
  for (const int64_t length : lengths) out.Int64(length);
  out.EndArray();
  out.Key("repeat"), out.Int(1);
  out.Key("details"), out.StartObject();
  out.Key("step"), out.Int64(step);
  out.Key("uploads"), out.StartArray();
  std::for_each(uploads.begin(), uploads.end(), putText);
  out.EndArray();
  out.EndObject();
  out.EndObject();

  const std::string text(buffer.GetString(), buffer.GetSize());
  const uint32_t words[] = {kPlan.version, static_cast<uint32_t>(text.size())};
  const std::string preamble = kMagic + std::string(reinterpret_cast<const char*>(words), sizeof words);
  return preamble + text + checksum({preamble, text});
}

bool isSecretKey(const std::string& path) {
  std::ifstream file(path, std::ios::binary);
  const std::string start = readUpTo(file, 256);
  return start.rfind(kMagic, 0) == 0 && start.find(R"("kind":"secret-key")") != std::string::npos;
}

}  // namespace blindgrad

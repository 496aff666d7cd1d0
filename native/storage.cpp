#include "storage.h"

#include <algorithm>
#include <cstring>

#include "library/public.h"
#include "system/threads.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words are copied as they lie in memory");

namespace blindgrad {
namespace {

constexpr Word kCiphertextKind = 0;
constexpr size_t kWord = sizeof(Word);

struct Header {
  Word magic, kind, ring, keyTag, level, detail, count;
};

// "blindgr" and the version's digit.
Word magicOf(const Context& context) {
  return 0x307267646e696c62 + (static_cast<Word>(context.parameters.version()) << 56);
}

bool isHalf(const KeySpec& spec) { return spec.kind == KeyKind::Secret || spec.kind == KeyKind::Public; }

// What follows a header: perhaps a seed, and then polynomials over these bases.
struct Layout {
  bool seeded;
  std::vector<Basis> bases;
  bool inLibrary = false;  // the halves of the key pair are words in OpenFHE's memory, and never meet a kernel
};

Layout layoutOf(const Context& context, const KeySpec& spec) {
  const int level = context.levelOf(spec);
  if (isHalf(spec)) return {false, std::vector<Basis>(spec.kind == KeyKind::Secret ? 1 : 2, {level}), true};
  const bool seeded = context.parameters.version() >= 2;
  const size_t digits = context.parameters.digitsAt(level);
  Layout layout{seeded, std::vector<Basis>(seeded ? digits : 2 * digits, context.basisOf(spec))};
  if (spec.kind == KeyKind::Encapsulation) layout.bases.insert(layout.bases.end(), 2, kSparseBasis);
  return layout;
}

Layout layoutOf(size_t parts, int level) { return {false, std::vector<Basis>(parts, {level})}; }

TowerList towersIn(const Polynomial& polynomial, Basis held, Basis wanted) {
  TowerList towers;
  for (size_t tower = 0; tower < wanted.towers(); ++tower)
    towers.push_back(polynomial[placeIn(held, wanted, tower)].get());
  return towers;
}

std::vector<TowerList> polynomialsOf(const Parts& parts, int level) {
  std::vector<TowerList> polynomials;
  for (const Polynomial& part : parts) polynomials.push_back(towersIn(part, {level}, {level}));
  return polynomials;
}

// A key can be saved for a lower level than its own.
std::vector<TowerList> polynomialsOf(const Context& context, const EvaluationKey& held, const Layout& layout) {
  std::vector<TowerList> polynomials;
  const auto list = [&](const SwitchingKey& key, Basis basis, bool seeded) {
    for (int digit = 0; digit < context.parameters.digitsAt(basis.level); ++digit) {
      const auto& [b, a] = key.digits[digit];
      if (!seeded) polynomials.push_back(towersIn(a, key.basis, basis));
      polynomials.push_back(towersIn(b, key.basis, basis));
    }
  };
  list(held.key, layout.bases[0], layout.seeded);
  if (held.toSparse) list(*held.toSparse, kSparseBasis, false);
  return polynomials;
}

// Where each tower lies in a record: its prime, and then its residues at `width` bits each.
struct Place {
  size_t polynomial, tower, offset;
  Word prime;
  int width;
};

struct Places {
  std::vector<Place> towers;
  size_t size;
};

size_t towerSize(const Parameters& parameters, size_t width) { return kWord + parameters.ring() * width / 8; }

Places placesOf(const Context& context, const Layout& layout) {
  Places places{{}, sizeof(Header) + (layout.seeded ? sizeof(Seed) : 0)};
  for (size_t polynomial = 0; polynomial < layout.bases.size(); ++polynomial) {
    places.size += kWord;  // the count of its towers
    for (size_t tower = 0; tower < layout.bases[polynomial].towers(); ++tower) {
      const Word prime = context.prime(layout.bases[polynomial], tower).prime;
      const int width = context.parameters.version() == 1 ? 64 : bitsOf(prime);
      places.towers.push_back({polynomial, tower, places.size, prime, width});
      places.size += towerSize(context.parameters, width);
    }
  }
  return places;
}

void putWord(uint8_t* at, Word word) { std::memcpy(at, &word, kWord); }

Word wordAt(const uint8_t* at) {
  Word word = 0;
  std::memcpy(&word, at, kWord);
  return word;
}

// The lowest bits come first. A ring is a multiple of 64, so a tower ends with a word.
void pack(uint8_t* out, const Word* residues, size_t count, int width) {
  DoubleWord pending = 0;
  int bits = 0;
  for (size_t index = 0; index < count; ++index) {
    pending |= DoubleWord{residues[index]} << bits;
    bits += width;
    if (bits < 64) continue;
    putWord(out, static_cast<Word>(pending));
    out += kWord, pending >>= 64, bits -= 64;
  }
}

// Returns the largest residue.
Word unpack(Word* residues, const uint8_t* in, size_t count, int width) {
  const Word mask = ~Word{0} >> (64 - width);
  Word largest = 0;
  for (size_t index = 0, bit = 0; index < count; ++index, bit += width) {
    const uint8_t* at = in + bit / 64 * kWord;
    const size_t shift = bit % 64;
    const Word high = shift + width > 64 ? wordAt(at + kWord) << (64 - shift) : 0;
    residues[index] = (wordAt(at) >> shift | high) & mask;
    largest = std::max(largest, residues[index]);
  }
  return largest;
}

size_t write(const Context& context, Word kind, Word detail, const Layout& layout,
             const std::vector<TowerList>& polynomials, Bytes into) {
  const Places places = placesOf(context, layout);
  require(into.size >= places.size,
          "the buffer has " + std::to_string(into.size) + " bytes but needs " + std::to_string(places.size));
  const Word level = layout.bases[0].level;
  const Header header{magicOf(context), kind, context.ring, context.keyTag, level, detail, polynomials.size()};
  std::memcpy(into.data, &header, sizeof header);
  parallelFor(places.towers.size(), [&](size_t index) {
    const auto& [polynomial, tower, offset, prime, width] = places.towers[index];
    if (tower == 0) putWord(into.data + offset - kWord, polynomials[polynomial].size());
    putWord(into.data + offset, prime);
    const Word* held = polynomials[polynomial][tower];
    if (layout.inLibrary) return pack(into.data + offset + kWord, held, context.ring, width);
    const Tower words = context.tower();
    context.kernels.toWords(context.prime(layout.bases[polynomial], tower), words.get(), held, context.ring);
    pack(into.data + offset + kWord, words.get(), context.ring, width);
  });
  return places.size;
}

Header readHeader(const Context& context, Bytes from, Word kind, const std::string& name) {
  Header header{};
  require(from.size >= sizeof header, "the saved data is cut short");
  std::memcpy(&header, from.data, sizeof header);
  require(header.magic == magicOf(context), "the data is not a saved key or ciphertext of this plan's version");
  require(header.kind == kind, "the saved data is not " + name);
  require(header.ring == context.ring, "the saved data is for another ring");
  require(header.keyTag != 0 && (context.keyTag == 0 || header.keyTag == context.keyTag),
          "the saved data belongs to another key pair");
  return header;
}

void read(const Context& context, const Header& header, const Layout& layout, const std::vector<TowerList>& polynomials,
          Bytes from) {
  const Places places = placesOf(context, layout);
  require(header.count == polynomials.size(), "the saved data has the wrong number of polynomials");
  require(from.size == places.size,
          "the saved data has " + std::to_string(from.size) + " bytes, not " + std::to_string(places.size));
  for (const auto& [polynomial, tower, offset, prime, width] : places.towers) {
    require(tower > 0 || wordAt(from.data + offset - kWord) == polynomials[polynomial].size(),
            "the saved data has the wrong number of primes");
    require(wordAt(from.data + offset) == prime, "the saved data has other primes than these parameters");
  }
  parallelFor(places.towers.size(), [&](size_t index) {
    const auto& [polynomial, tower, offset, prime, width] = places.towers[index];
    Word* held = polynomials[polynomial][tower];
    require(unpack(held, from.data + offset + kWord, context.ring, width) < prime,
            "the saved data is damaged: a residue exceeds its prime");
    if (layout.inLibrary) return;
    context.kernels.fromWords(context.prime(layout.bases[polynomial], tower), held, held, context.ring);
  });
}

}  // namespace

size_t savedSize(const Context& context, const KeySpec& spec) {
  return placesOf(context, layoutOf(context, spec)).size;
}

// The C++ trainer checks its files with this before it has a context.
size_t savedSize(const Parameters& parameters, int parts, int level) {
  size_t polynomial = kWord;
  for (int tower = 0; tower <= level; ++tower) {
    polynomial += towerSize(parameters, parameters.version() == 1 ? 64 : parameters.primeBits[tower]);
  }
  return sizeof(Header) + parts * polynomial;
}

size_t save(const Context& context, const KeyPair& pair, const KeySpec& spec, Bytes into) {
  const auto kind = static_cast<Word>(spec.kind);
  const Layout layout = layoutOf(context, spec);
  if (isHalf(spec)) return write(context, kind, 0, layout, pair.residues(spec.kind), into);
  const EvaluationKey& held = context.key(spec.kind, spec.by, context.levelOf(spec));
  const size_t size = write(context, kind, spec.by, layout, polynomialsOf(context, held, layout), into);
  if (layout.seeded) std::memcpy(into.data + sizeof(Header), held.key.seed.data(), sizeof(Seed));
  return size;
}

size_t save(const Context& context, const Ciphertext& value, Bytes into) {
  return write(context, kCiphertextKind, value.raw ? 1 : 0, layoutOf(value.parts, value.level),
               polynomialsOf(*value.polynomials, value.level), into);
}

void loadKey(Context& context, KeyPair& pair, const KeySpec& spec, Bytes from) {
  const std::string name = nameOf(spec.kind, spec.by);
  const int level = context.levelOf(spec);
  const Header header = readHeader(context, from, static_cast<Word>(spec.kind), name);
  require(header.detail == static_cast<Word>(spec.by), "the saved data is not " + name);
  require(header.level == static_cast<Word>(level), "the saved key is not for level " + std::to_string(level));
  const Layout layout = layoutOf(context, spec);
  if (isHalf(spec)) {
    pair.load(spec.kind, [&](const std::vector<TowerList>& halves) { read(context, header, layout, halves, from); });
  } else {
    EvaluationKey loaded = context.blankKey(spec);
    read(context, header, layout, polynomialsOf(context, loaded, layout), from);
    if (layout.seeded) {
      std::memcpy(loaded.key.seed.data(), from.data + sizeof header, sizeof(Seed));
      expandSeed(context, loaded.key);
    }
    context.keep(spec, std::move(loaded));
  }
  context.keyTag = header.keyTag;
}

Ciphertext loadCiphertext(Context& context, Bytes from) {
  const Header header = readHeader(context, from, kCiphertextKind, "a ciphertext");
  const bool raw = header.detail == 1;
  require(header.level < context.scales.size() && (header.detail == 0 || (raw && header.level > 0)) &&
              (header.count == 2 || (raw && header.count == 3)),
          "the saved ciphertext's header is damaged, or is for other parameters");
  const auto level = static_cast<int>(header.level);
  Parts parts = blankParts(context, header.count, {level});
  read(context, header, layoutOf(header.count, level), polynomialsOf(parts, level), from);
  context.keyTag = header.keyTag;
  const double scale = context.scales[level];
  return makeCiphertext(std::move(parts), raw ? scale * scale : scale, raw);
}

}  // namespace blindgrad

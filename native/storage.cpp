// Keys and ciphertexts as bytes. A saved object is a sequence of little-endian 64-bit words:
//
//   magic     "blindgr1"
//   kind      0 for a ciphertext, else a KeyKind
//   ring      the ring dimension
//   key tag   names the key pair
//   level
//   detail    a rotation key's offset; 1 for a raw ciphertext; else 0
//   count     of the polynomials
//
// and then, for each polynomial, the count of its towers and, for each tower, its prime and `ring` residues in
// OpenFHE's evaluation order. A switching key lists a and b of each digit in turn; the encapsulation key ends with a
// and b of the key to the sparse secret.
//
// Loading takes the layout from the context and only compares the bytes with it, so no length in them is trusted. There
// is no checksum: a residue that is damaged but still below its prime passes.
#include <cstring>

#include "context.h"

static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "words are copied as they lie in memory");

namespace blindgrad {
namespace {

constexpr uint64_t kMagic = 0x317267646e696c62;
constexpr uint64_t kCiphertextKind = 0;
constexpr size_t kWord = sizeof(uint64_t);
static_assert(sizeof(NativeInteger) == kWord);

struct Header {
  uint64_t magic, kind, ring, keyTag, level, detail, count;
};

// Where a polynomial has towers: those of `moduli`, less the ones that a key for `level` does without.
struct Layout {
  Moduli moduli;
  int level;
};

std::vector<size_t> towersOf(const Context& context, const Layout& layout) {
  std::vector<size_t> towers;
  for (size_t index = 0; index < layout.moduli->GetParams().size(); ++index) {
    if (context.keyHolds(layout.level, index)) towers.push_back(index);
  }
  return towers;
}

std::vector<Layout> layoutOf(const Context& context, const KeySpec& spec) {
  const int level = context.levelOf(spec);
  if (spec.kind == KeyKind::Secret) return {{context.chain.back(), level}};
  if (spec.kind == KeyKind::Public) return std::vector<Layout>(2, {context.chain.back(), level});

  std::vector<Layout> layouts(2 * context.digitsAt(level), {context.extended.back(), level});
  if (spec.kind == KeyKind::Encapsulation) {
    const auto& primes = context.extended[0]->GetParams();
    const auto firstOfEach = std::vector(primes.begin(), primes.begin() + 2);
    layouts.insert(layouts.end(), 2,
                   {std::make_shared<Polynomial::Params>(2 * context.parameters.ring(), firstOfEach), level});
  }
  return layouts;
}

std::vector<Layout> layoutOf(const Context& context, int parts, int level) {
  return std::vector<Layout>(parts, {context.chain[level], level});
}

size_t sizeOf(const Context& context, const std::vector<Layout>& layouts) {
  size_t words = 0;
  for (const Layout& layout : layouts) words += 1 + towersOf(context, layout).size() * (1 + context.parameters.ring());
  return sizeof(Header) + words * kWord;
}

std::vector<const Polynomial*> polynomialsOf(const Context& context, const KeySpec& spec) {
  if (spec.kind == KeyKind::Secret) return {&context.secret()};
  if (spec.kind == KeyKind::Public) {
    require(context.publicKey != nullptr, "the public key is missing");
    const auto& parts = context.publicKey->GetPublicElements();
    return {&parts[0], &parts[1]};
  }
  const int level = context.levelOf(spec);
  const auto& [heldLevel, key, toSparse] = context.key(spec.kind, spec.by, level);
  std::vector<const Polynomial*> polynomials;
  for (size_t digit = 0; digit < context.digitsAt(level); ++digit) {
    polynomials.insert(polynomials.end(), {&key->GetAVector()[digit], &key->GetBVector()[digit]});
  }
  if (toSparse) polynomials.insert(polynomials.end(), {&toSparse->GetAVector()[0], &toSparse->GetBVector()[0]});
  return polynomials;
}

size_t write(const Context& context, uint64_t kind, uint64_t detail, const std::vector<Layout>& layouts,
             const std::vector<const Polynomial*>& polynomials, Bytes into) {
  const size_t size = sizeOf(context, layouts);
  require(into.size >= size,
          "the buffer has " + std::to_string(into.size) + " bytes but needs " + std::to_string(size));
  const auto put = [&](const void* data, size_t bytes) {
    std::memcpy(into.data, data, bytes);
    into.data += bytes;
  };
  const auto putWord = [&](uint64_t word) { put(&word, kWord); };

  const uint64_t ring = context.parameters.ring();
  const uint64_t level = layouts[0].level;
  const Header header{kMagic, kind, ring, context.keyTag, level, detail, layouts.size()};
  put(&header, sizeof header);
  for (size_t index = 0; index < layouts.size(); ++index) {
    const auto positions = towersOf(context, layouts[index]);
    putWord(positions.size());
    for (const size_t position : positions) {
      const Tower& tower = polynomials[index]->GetElementAtIndex(position);
      putWord(tower.GetModulus().ConvertToInt());
      put(&tower[0], ring * kWord);
    }
  }
  return size;
}

Header readHeader(const Context& context, Bytes from, uint64_t kind, const std::string& name) {
  Header header;
  require(from.size >= sizeof header, "the saved data is cut short");
  std::memcpy(&header, from.data, sizeof header);
  require(header.magic == kMagic, "the data is not a saved key or ciphertext");
  require(header.kind == kind, "the saved data is not " + name);
  require(header.ring == static_cast<uint64_t>(context.parameters.ring()), "the saved data is for another ring");
  require(header.keyTag != 0 && (context.keyTag == 0 || header.keyTag == context.keyTag),
          "the saved data belongs to another key pair");
  return header;
}

std::vector<Polynomial> readPolynomials(const Context& context, const Header& header,
                                        const std::vector<Layout>& layouts, Bytes from) {
  const size_t size = sizeOf(context, layouts);
  require(header.count == layouts.size(), "the saved data has the wrong number of polynomials");
  require(from.size == size, "the saved data has " + std::to_string(from.size) + " bytes, not " + std::to_string(size));
  const uint8_t* next = from.data + sizeof header;
  const auto word = [&] {
    uint64_t value;
    std::memcpy(&value, next, kWord);
    next += kWord;
    return value;
  };

  std::vector<Polynomial> polynomials;
  for (const Layout& layout : layouts) {
    const auto positions = towersOf(context, layout);
    require(word() == positions.size(), "the saved data has the wrong number of primes");
    auto& towers = polynomials.emplace_back(layout.moduli, Format::EVALUATION, false).GetAllElements();
    for (const size_t position : positions) {
      Tower tower(layout.moduli->GetParams()[position], Format::EVALUATION, true);
      const uint64_t prime = tower.GetModulus().ConvertToInt();
      require(word() == prime, "the saved data has other primes than these parameters");
      uint64_t largest = 0;
      for (size_t index = 0; index < header.ring; ++index) {
        const uint64_t residue = word();
        largest = std::max(largest, residue);
        tower[index] = residue;
      }
      require(largest < prime, "the saved data is damaged: a residue exceeds its prime");
      towers[position] = std::move(tower);
    }
  }
  return polynomials;
}

SwitchingKey switchingKeyFrom(const Context& context, std::vector<Polynomial>& polynomials, size_t begin, size_t end) {
  std::vector<Polynomial> a, b;
  for (size_t index = begin; index < end; ++index) (index % 2 == 0 ? a : b).push_back(std::move(polynomials[index]));
  return context.makeSwitchingKey(std::move(a), std::move(b));
}

}  // namespace

size_t savedSize(const Context& context, const KeySpec& spec) { return sizeOf(context, layoutOf(context, spec)); }

size_t savedSize(const Context& context, const Ciphertext& value) {
  return sizeOf(context, layoutOf(context, value.parts, value.level));
}

size_t save(const Context& context, const KeySpec& spec, Bytes into) {
  const auto kind = static_cast<uint64_t>(spec.kind);
  return write(context, kind, spec.by, layoutOf(context, spec), polynomialsOf(context, spec), into);
}

size_t save(const Context& context, const Ciphertext& value, Bytes into) {
  std::vector<const Polynomial*> polynomials;
  for (const Polynomial& part : *value.polynomials) polynomials.push_back(&part);
  return write(context, kCiphertextKind, value.raw, layoutOf(context, value.parts, value.level), polynomials, into);
}

void loadKey(Context& context, const KeySpec& spec, Bytes from) {
  const std::string name = nameOf(spec.kind, spec.by);
  const int level = context.levelOf(spec);
  const Header header = readHeader(context, from, static_cast<uint64_t>(spec.kind), name);
  require(header.detail == static_cast<uint64_t>(spec.by), "the saved data is not " + name);
  require(header.level == static_cast<uint64_t>(level), "the saved key is not for level " + std::to_string(level));
  auto polynomials = readPolynomials(context, header, layoutOf(context, spec), from);

  context.keyTag = header.keyTag;
  if (spec.kind == KeyKind::Secret) {
    context.secretKey = std::make_shared<lbcrypto::PrivateKeyImpl<Polynomial>>(context.library);
    context.secretKey->SetPrivateElement(std::move(polynomials[0]));
  } else if (spec.kind == KeyKind::Public) {
    context.publicKey = std::make_shared<lbcrypto::PublicKeyImpl<Polynomial>>(context.library);
    context.publicKey->SetPublicElements(std::move(polynomials));
  } else {
    const size_t end = 2 * context.digitsAt(level);
    context.evaluationKeys[{spec.kind, spec.by}] = {
        level, switchingKeyFrom(context, polynomials, 0, end),
        spec.kind == KeyKind::Encapsulation ? switchingKeyFrom(context, polynomials, end, end + 2) : nullptr};
  }
}

Ciphertext loadCiphertext(Context& context, Bytes from) {
  const Header header = readHeader(context, from, kCiphertextKind, "a ciphertext");
  const bool raw = header.detail == 1;
  require(header.level < context.chain.size() && (header.detail == 0 || (raw && header.level > 0)) &&
              (header.count == 2 || (raw && header.count == 3)),
          "the saved ciphertext's header is damaged, or is for other parameters");
  auto parts = readPolynomials(context, header, layoutOf(context, header.count, header.level), from);
  context.keyTag = header.keyTag;
  const double scale = canonicalScale(context, header.level);
  return makeCiphertext(std::move(parts), raw ? scale * scale : scale, raw);
}

}  // namespace blindgrad

// The operations that need no key.
#include "context.h"

namespace blindgrad {
namespace {

// Exact however large the number is: a long double holds any prime of the chain, and fmod does not round.
NativeInteger residueOf(long double number, const NativeInteger& prime) {
  const auto modulus = static_cast<long double>(prime.ConvertToInt());
  const auto remainder = static_cast<int64_t>(std::fmod(std::round(number), modulus));
  return remainder < 0 ? prime - NativeInteger(-remainder) : NativeInteger(remainder);
}

// The residues of a value that is about to be consumed, copied only if something else shares them.
std::vector<Polynomial> take(Ciphertext& value) {
  if (value.polynomials.use_count() == 1) return std::move(*value.polynomials);
  return *value.polynomials;
}

void shrinkToPeriod(Slots& values) {
  while (values.size() > 2) {
    const auto middle = values.begin() + values.size() / 2;
    if (!std::equal(values.begin(), middle, middle)) return;
    values.erase(middle, values.end());
  }
}

}  // namespace

Ciphertext combine(const Context& context, const std::vector<Term>& terms, long double constant, int level,
                   double scale, bool raw) {
  int partCount = 0;
  for (const Term& term : terms) partCount = std::max(partCount, term.value.parts);

  std::vector<Polynomial> parts;
  for (int part = 0; part < partCount; ++part) {
    parts.push_back(fromTowers(context.chain[level], [&](size_t index) {
      Tower total;
      for (const auto& [value, factor] : terms) {
        if (part >= value.parts) continue;
        const Tower& tower = towerOf(value, part, index);
        if (total.IsEmpty()) {
          total = tower;
          if (factor != 1) total *= residueOf(factor, tower.GetModulus());
        } else if (factor == 1) {
          total += tower;
        } else if (factor == -1) {
          total -= tower;
        } else {
          total += tower * residueOf(factor, tower.GetModulus());
        }
      }
      if (part == 0 && constant != 0) total += residueOf(constant, total.GetModulus());
      return total;
    }));
  }
  return makeCiphertext(std::move(parts), scale, raw);
}

Ciphertext sum(const Context& context, const std::vector<Term>& terms, double constant) {
  const Ciphertext& first = terms.front().value;
  return combine(context, terms, static_cast<long double>(constant) * first.scale, first.level, first.scale, first.raw);
}

Ciphertext multiply(const Context& context, const Ciphertext& left, const Ciphertext& right) {
  const Moduli& moduli = context.chain[std::min(left.level, right.level)];
  const auto product = [&](int leftPart, int rightPart, size_t index) {
    return towerOf(left, leftPart, index) * towerOf(right, rightPart, index);
  };
  const auto crossTerms = [&](size_t index) {
    Tower total = product(0, 1, index);
    if (left.polynomials == right.polynomials) {
      total += total;
    } else {
      total += product(1, 0, index);
    }
    return total;
  };
  return makeCiphertext(
      listOf(fromTowers(moduli, [&](size_t index) { return product(0, 0, index); }), fromTowers(moduli, crossTerms),
             fromTowers(moduli, [&](size_t index) { return product(1, 1, index); })),
      left.scale * right.scale, true);
}

Plaintext encode(const Context& context, Slots values, int level, double scale, Basis basis) {
  shrinkToPeriod(values);
  const size_t period = values.size();

  // OpenFHE refuses a vector whose coefficients all round to zero, which takes values this small.
  const auto negligible = [&](std::complex<double> value) { return std::abs(value) * scale < std::sqrt(2) * period; };
  if (std::all_of(values.begin(), values.end(), negligible)) values.assign(period, 0);

  const Moduli& moduli = (basis == Basis::Extended ? context.extended : context.chain)[level];
  lbcrypto::CKKSPackedEncoding encoding(moduli, context.library->GetEncodingParams(), values, 1,
                                        context.parameters.depth - level, scale, period, lbcrypto::COMPLEX);
  encoding.Encode();

  // The polynomial is one in X^run, and OpenFHE orders evaluations by reversed bits, so equal ones are adjacent.
  const size_t run = context.parameters.slots() / period;
  Plaintext result{{}, level, scale};
  for (const Tower& tower : encoding.GetElement<Polynomial>().GetAllElements()) {
    auto& residues = result.residues.emplace_back(2 * period);
    for (size_t index = 0; index < residues.size(); ++index) residues[index] = tower[index * run].ConvertToInt();
  }
  return result;
}

Ciphertext multiply(const Context& context, const Ciphertext& value, const Plaintext& factor) {
  const Moduli& moduli = context.chain[factor.level];
  std::vector<Polynomial> parts;
  for (int part = 0; part < value.parts; ++part) {
    parts.push_back(fromTowers(moduli, [&](size_t index) {
      Tower product(moduli->GetParams()[index], Format::EVALUATION, true);
      expand(factor.residues[index], product);
      product *= towerOf(value, part, index);
      return product;
    }));
  }
  return makeCiphertext(std::move(parts), value.scale * factor.scale, true);
}

Ciphertext rescale(const Context& context, Ciphertext value) {
  const size_t dropped = context.parameters.depth - value.level;
  auto parts = take(value);
  forEachPart(parts, [&](Polynomial& part) {
    part.DropLastElementAndScale(context.tables->GetQlQlInvModqlDivqlModq(dropped),
                                 context.tables->GetqlInvModq(dropped));
  });
  return makeCiphertext(std::move(parts), value.scale / primeAt(context, value.level), false);
}

Ciphertext timesI(const Context& context, Ciphertext value) {
  // X^(N/2) is i at the root of every slot.
  auto result = context.toLibrary(take(value));
  context.library->GetScheme()->MultByMonomialInPlace(result, context.parameters.slots());
  return makeCiphertext(std::move(result->GetElements()), value.scale, value.raw);
}

}  // namespace blindgrad

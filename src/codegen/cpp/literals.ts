// Values as C++ source. Nothing else puts a user's text into the project.

/** Octal escapes end after three digits, unlike hexadecimal ones. Escaping `?` rules out trigraphs. */
export function stringLiteral(text: string): string {
  const escaped = Array.from(Buffer.from(text), (byte) => {
    const character = String.fromCharCode(byte);
    return /[\w .-]/.test(character) ? character : `\\${byte.toString(8).padStart(3, "0")}`;
  });
  return `"${escaped.join("")}"`;
}

/** Exact. A safe integer suits a field of any type; a longer run of digits would be an integer that no type holds. */
export function numberLiteral(value: number): string {
  return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? String(value) : value.toExponential();
}

export function list(items: readonly (string | number | boolean)[]): string {
  return `{${items.map((item) => (typeof item === "number" ? numberLiteral(item) : item)).join(", ")}}`;
}

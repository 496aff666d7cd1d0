// The URL of a Redis. It may hold a password, so no message repeats it.

import { InputError } from "../support/errors.js";

export interface Address {
  readonly url: string;
  /** Host and port, for messages. */
  readonly label: string;
  /** Takes the password out of a text from Redis or its client. */
  redact(text: string): string;
}

export function parseAddress(url: string): Address {
  try {
    const { protocol, hostname, port, pathname, search, hash, password } = new URL(url);
    // A bare / ? or # in a password would move a part of it into the host.
    if (/^rediss?:$/.test(protocol) && hostname && /^(\/\d*)?$/.test(pathname) && !search && !hash) {
      const secret = decodeURIComponent(password);
      const redact = (text: string): string => (secret ? text.replaceAll(secret, "***") : text);
      return { url, label: `${hostname}:${port || 6379}`, redact };
    }
  } catch {
    // The parser's own error holds the URL.
  }
  throw new InputError(
    "The queue is not a Redis URL. Give redis://[USER:PASSWORD@]HOST[:PORT][/DATABASE], or rediss:// for TLS, and " +
      "percent-encode any of / ? # % in the password.",
  );
}

import { unescape as percentDecoded } from 'node:querystring';
import { type Environment, type Meanings, readDotEnv, SettingsError } from './environment.ts';

const NAMES = ['http_proxy', 'https_proxy', 'no_proxy'] as const;

export const proxyMeanings: Meanings = [
  ['HTTPS_PROXY HTTP_PROXY NO_PROXY', 'Send outbound calls [through a proxy](../how-to/use-a-proxy.md)'],
];

/** As they are written. */
export type ProxySettings = Partial<Record<(typeof NAMES)[number], string>>;

let dotEnv: Environment = {};

/**
 * For the server, and the commands that talk to it. Any other command runs in a checkout, whose `.env` is that project's
 * own, and may name a proxy that is only for its development.
 */
export function takeProxyFromDotEnv(): void {
  dotEnv = readDotEnv();
}

/** This process's. Each has two spellings, and as in curl the lower-case one wins. */
export function proxySettings(): ProxySettings {
  const entries = NAMES.flatMap((name) => {
    const value = [process.env, dotEnv]
      .flatMap((source) => [source[name], source[name.toUpperCase()]])
      .find((written) => written?.trim());
    return value ? [[name, value.trim()]] : [];
  });
  return Object.fromEntries(entries);
}

/** A proxy's address may leave out `http://`. */
export function proxyUrl(written: string): URL | undefined {
  const whole = written.includes('://') ? written : `http://${written}`;
  return /^https?:/i.test(whole) && URL.canParse(whole) ? new URL(whole) : undefined;
}

/** The value is not quoted, since it may hold a password. */
export function requireProxyUrl(name: string, written: string): URL {
  const url = proxyUrl(written);
  if (url) return url;
  throw new SettingsError(
    `${name.toUpperCase()} must be an HTTP or HTTPS proxy such as http://proxy.example.com:3128, with any password URL-encoded.`,
  );
}

/** Each as `user:password`, in both encodings. A password alone may be a common word, which masking would take out of files. */
export function proxyLogins(): string[] {
  const { http_proxy = '', https_proxy = '' } = proxySettings();
  const logins = [http_proxy, https_proxy].flatMap((written) => /^(?:\w+:\/\/)?([^:/]*:.+)@/.exec(written)?.[1] ?? []);
  return logins.flatMap((login) => [login, percentDecoded(login)]);
}

export function checkProxySettings(): void {
  const { no_proxy: _exempt, ...proxies } = proxySettings();
  for (const [name, written] of Object.entries(proxies)) requireProxyUrl(name, written);
}

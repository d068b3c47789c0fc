const MASK = '[masked]';

/** Shorter text turns up by chance, and masking it would only show what it is. */
const SHORTEST = 6;

/** Takes secrets out of text. Everything that is stored or shown of a run passes through one of these. */
export class Masker {
  readonly #forms = new Set<string>();

  add(secret: string): void {
    const lines = secret.split(/\r?\n/).map((line) => line.trim());
    for (const form of [secret, ...lines, encodeURIComponent(secret.toWellFormed()), ...base64Forms(secret)]) {
      if (form.length >= SHORTEST) this.#forms.add(form);
    }
  }

  mask(text: string): string {
    let masked = '';
    let from = 0;
    for (const [start, end] of this.#spans(text)) {
      masked += text.slice(from, start) + MASK;
      from = end;
    }
    return masked + text.slice(from);
  }

  /** Splits output that is still arriving into what can be shown, masked, and an end that may begin a secret. */
  split(text: string): [shown: string, held: string] {
    let cut = text.length;
    for (const form of this.#forms) cut = Math.min(cut, unfinishedStart(text, form));
    for (const [start, end] of this.#spans(text)) if (start < cut && cut < end) cut = start;
    return [this.mask(text.slice(0, cut)), text.slice(cut)];
  }

  /** Where the secrets are, in order, with overlapping ones joined. */
  #spans(text: string): [number, number][] {
    const found: [number, number][] = [];
    for (const form of this.#forms) {
      for (let at = text.indexOf(form); at >= 0; at = text.indexOf(form, at + form.length)) {
        found.push([at, at + form.length]);
      }
    }
    const joined: [number, number][] = [];
    for (const span of found.sort(([a], [b]) => a - b)) {
      const last = joined.at(-1);
      if (last && span[0] < last[1]) last[1] = Math.max(last[1], span[1]);
      else joined.push(span);
    }
    return joined;
  }
}

/** Where `text` ends with the beginning of `form`, or its length if it does not. */
function unfinishedStart(text: string, form: string): number {
  for (let at = Math.max(0, text.length - form.length + 1); at < text.length; at++) {
    if (text[at] === form[0] && form.startsWith(text.slice(at))) return at;
  }
  return text.length;
}

/** The secret in base64 on its own, and at each of the three offsets that it can have inside something longer. */
function base64Forms(secret: string): string[] {
  const bytes = Buffer.from(secret);
  const inside = [0, 1, 2].map((skip) => {
    const rest = bytes.subarray(skip);
    return rest.subarray(0, rest.length - (rest.length % 3)).toString('base64');
  });
  return [bytes.toString('base64'), ...inside];
}

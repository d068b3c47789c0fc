/** The value that a text holds if it is JSON, `undefined` if it is empty, and otherwise the text. */
export function parseOrKeep(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return text || undefined;
  }
}

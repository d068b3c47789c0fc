export const DAY_MS = 86_400_000;

const UNITS = { d: DAY_MS, h: 3_600_000, m: 60_000, s: 1000 };

/** Milliseconds in `90s`, `30m`, `1h30m` or `2d`. A bare number is seconds. */
export function parseDuration(text: string): number | undefined {
  const match = /^(?:(\d+)d)?(?:(\d+)h)?(?:(\d+)m)?(?:(\d+)s?)?$/.exec(text);
  if (!text || !match) return undefined;
  return Object.values(UNITS).reduce((total, unit, index) => total + Number(match[index + 1] ?? 0) * unit, 0);
}

export function formatDuration(milliseconds: number): string {
  let rest = Math.round(milliseconds / 1000) * 1000;
  let text = '';
  for (const [name, unit] of Object.entries(UNITS)) {
    if (rest >= unit) text += `${Math.floor(rest / unit)}${name}`;
    rest %= unit;
  }
  return text || '0s';
}

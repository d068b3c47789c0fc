// A project lists its relations once, in the spelling of either format.

const VERSIONED = /^([^\s<>=]+?)\s*\(?\s*(<<|>>|<=|>=|<|>|==?)\s*([^\s()]+)\s*\)?$/;

const IN_DEB: Record<string, string> = { '<': '<<', '>': '>>', '==': '=' };
const IN_RPM: Record<string, string> = { '<<': '<', '>>': '>', '==': '=' };

/** As `libc6 (>= 2.31), a | b`. */
export function debRelations(relations: string[]): string {
  const spell = (choice: string): string =>
    choice.replace(VERSIONED, (_all, name, sign, version) => `${name} (${IN_DEB[sign] ?? sign} ${version})`);
  return choicesOf(relations)
    .map((choices) => choices.map(spell).join(' | '))
    .join(', ');
}

/** As `glibc >= 2.31` and `(a or b)`. */
export function rpmRelations(relations: string[]): string[] {
  const spell = (choice: string): string =>
    choice.replace(VERSIONED, (_all, name, sign, version) => `${name} ${IN_RPM[sign] ?? sign} ${version}`);
  return choicesOf(relations).map((choices) =>
    choices.length > 1 ? `(${choices.map(spell).join(' or ')})` : choices.map(spell).join(),
  );
}

function choicesOf(relations: string[]): string[][] {
  return relations
    .flatMap((relation) => relation.split(','))
    .filter((relation) => relation.trim())
    .map((relation) => relation.split('|').map((choice) => choice.trim()));
}

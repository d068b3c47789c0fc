import type { Field, Reading } from './types.ts';
import { fieldsAt, textAt } from './values.ts';
import { xmlFields } from './xml.ts';

export function readPom(text: string): Reading {
  const fields = xmlFields(text);
  const [version] = fieldsAt(fields, 'project', 'version');
  const parentGroup = textAt(fields, 'project', 'parent', 'groupId');
  const parent = `${parentGroup}:${textAt(fields, 'project', 'parent', 'artifactId')}`;
  return {
    name: `${textAt(fields, 'project', 'groupId') ?? parentGroup}:${textAt(fields, 'project', 'artifactId')}`,
    versions: version ? resolve(version, fields) : [],
    // A module finds the pom above it only by its exact version.
    mentions: fieldsAt(fields, 'project', 'parent', 'version').map((field) => ({ ...field, of: { name: parent } })),
    isWorkspace: version !== undefined,
    inherits: version === undefined,
  };
}

/** A version such as `${revision}${changelist}` is kept in the property that it starts with. */
function resolve(version: Field, fields: Field[]): Field[] {
  const property = /^\$\{([^}]+)\}/.exec(version.text)?.[1];
  return property === undefined ? [version] : fieldsAt(fields, 'project', 'properties', property);
}

import type { Sql } from '../database.ts';

// What the schema holds is asked of the database, so a new table or column is backed up without anybody listing it.

export interface Table {
  name: string;
  columns: { name: string; type: string }[];
}

/** Every value travels as text, so both ends must spell times and numbers alike. */
export const PLAIN_SPELLING = `
  set local datestyle = 'ISO, YMD';
  set local intervalstyle = 'postgres';
  set local timezone = 'UTC';
  set local extra_float_digits = 3`;

export function quoted(name: string): string {
  return `"${name.replaceAll('"', '""')}"`;
}

/** The list of migrations is left out: a restore makes it anew. */
export function listTables(sql: Sql): Promise<Table[]> {
  return sql.query<Table>(
    `select c.relname::text as name,
       json_agg(json_build_object('name', a.attname, 'type', format_type(a.atttypid, a.atttypmod)) order by a.attnum)
         as columns
     from pg_class c join pg_attribute a on a.attrelid = c.oid
     where c.relnamespace = to_regnamespace('expeditor') and c.relkind = 'r' and c.relname <> 'migrations'
       and a.attnum > 0 and not a.attisdropped and a.attgenerated = ''
     group by c.relname order by c.relname`,
  );
}

/** The last value of each sequence that has given one. */
export async function readSequences(sql: Sql): Promise<Record<string, string>> {
  const rows = await sql.query<{ name: string; value: string }>(
    `select sequencename::text as name, last_value::text as value from pg_sequences
     where schemaname = 'expeditor' and last_value is not null order by 1`,
  );
  return Object.fromEntries(rows.map(({ name, value }) => [name, value]));
}

/** Lets tables be filled in any order. Putting the keys back checks every row. */
export async function withoutForeignKeys<Result>(sql: Sql, work: () => Promise<Result>): Promise<Result> {
  const keys = await sql.query<{ drop: string; add: string }>(
    `select format('alter table %s drop constraint %I', conrelid::regclass, conname) as drop,
       format('alter table %s add constraint %I %s', conrelid::regclass, conname, pg_get_constraintdef(oid)) as add
     from pg_constraint where contype = 'f' and connamespace = to_regnamespace('expeditor')`,
  );
  for (const { drop } of keys) await sql.script(drop);
  const result = await work();
  for (const { add } of keys) await sql.script(add);
  return result;
}

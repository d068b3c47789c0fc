import type { Sql } from '../../../store/database.ts';

// Contents are noted before they are written and marked before they are removed. So a crash leaves nothing unlisted,
// and a removal never takes what is just being put in.

/** Longer than a removal can take. */
const REMOVAL = "interval '2 minutes'";

/** False while the same contents are being removed. */
export async function wantBlob(sql: Sql, digest: string): Promise<boolean> {
  const wanted = await sql.query(
    `insert into expeditor.blobs as b (digest) values ($1)
     on conflict (digest) do update set wanted_at = now(), leaving_at = null
       where b.leaving_at is null or b.leaving_at < now() - ${REMOVAL}
     returning digest`,
    [digest],
  );
  return wanted.length > 0;
}

/** Marks for removal one content that no artifact has needed for `graceMs`. */
export async function claimUnwantedBlob(sql: Sql, graceMs: number): Promise<string | undefined> {
  const [claimed] = await sql.query<{ digest: string }>(
    `update expeditor.blobs set leaving_at = now() where digest = (
       select digest from expeditor.blobs b
       where wanted_at <= now() - $1::float8 * interval '1 millisecond'
         and (leaving_at is null or leaving_at < now() - ${REMOVAL})
         and not exists (select from expeditor.artifacts where is_stored and digest = b.digest)
       limit 1 for update skip locked)
     returning digest`,
    [graceMs],
  );
  return claimed?.digest;
}

export async function forgetBlob(sql: Sql, digest: string): Promise<void> {
  await sql.query('delete from expeditor.blobs where digest = $1 and leaving_at is not null', [digest]);
}

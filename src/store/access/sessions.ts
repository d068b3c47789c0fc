import { z } from 'zod';
import type { Person } from '../../release/channels/people.ts';
import { json, type Sql } from '../database.ts';

const ids = z.array(z.number());
const storedPerson = z.object({ id: z.number(), login: z.string(), readable: ids, writable: ids }).nullable();

export interface StoredSession {
  hash: string;
  /** Null for the admin. */
  person: Person | null;
  sealedToken: string | null;
  /** Since GitHub was asked about the person. */
  ageSeconds: number;
}

/** Also clears away those that have expired. */
export async function addSession(sql: Sql, session: Omit<StoredSession, 'ageSeconds'>, seconds: number): Promise<void> {
  await sql.query(
    `with expired as (delete from expeditor.sessions where expires_at <= now())
     insert into expeditor.sessions (hash, person, sealed_token, expires_at)
     values ($1, $2::text::jsonb, $3, now() + make_interval(secs => $4))`,
    [session.hash, session.person && json(session.person), session.sealedToken, seconds],
  );
}

export async function findSession(sql: Sql, hash: string): Promise<StoredSession | undefined> {
  const [session] = await sql.query<StoredSession>(
    `select hash, person, sealed_token as "sealedToken", extract(epoch from now() - checked_at)::float8 as "ageSeconds"
     from expeditor.sessions where hash = $1 and expires_at > now()`,
    [hash],
    { person: storedPerson },
  );
  return session;
}

export async function savePerson(sql: Sql, hash: string, person: Person): Promise<void> {
  const update = 'update expeditor.sessions set person = $2::text::jsonb, checked_at = now() where hash = $1';
  await sql.query(update, [hash, json(person)]);
}

export async function removeSession(sql: Sql, hash: string): Promise<void> {
  await sql.query('delete from expeditor.sessions where hash = $1', [hash]);
}

/** A backup may hold sessions that have been ended since, and links that have been used. */
export async function removeAllSessions(sql: Sql): Promise<void> {
  await sql.script('delete from expeditor.sessions; delete from expeditor.sign_in_links');
}

export async function addLink(sql: Sql, hash: string, seconds: number): Promise<void> {
  await sql.query(
    `with expired as (delete from expeditor.sign_in_links where expires_at <= now())
     insert into expeditor.sign_in_links (hash, expires_at) values ($1, now() + make_interval(secs => $2))`,
    [hash, seconds],
  );
}

/** True for only one caller. */
export async function takeLink(sql: Sql, hash: string): Promise<boolean> {
  const take = 'delete from expeditor.sign_in_links where hash = $1 and expires_at > now() returning hash';
  return (await sql.query(take, [hash])).length > 0;
}

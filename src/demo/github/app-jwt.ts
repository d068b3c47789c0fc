import { verify } from 'node:crypto';
import { z } from 'zod';
import { parseOrKeep } from './json.ts';
import type { App } from './model.ts';
import { Refusal } from './refusal.ts';

const MAX_LIFETIME_SECONDS = 600;

const headerSchema = z.object({ alg: z.literal('RS256') });
const claimsSchema = z.object({ iss: z.union([z.string(), z.int()]), iat: z.int(), exp: z.int() });

/** Refuses a request that is not made as the App itself. Octokit matches on the wording of the clock errors. */
export function authenticateApp(app: App, authorization = ''): void {
  const claims = verifiedClaims(app, /^bearer (.+)$/i.exec(authorization)?.[1] ?? '');
  const now = Date.now() / 1000;
  if (!claims || String(claims.iss) !== String(app.id)) throw new Refusal(401, 'A JSON web token could not be decoded');
  if (claims.iat > now) {
    throw new Refusal(
      401,
      "'Issued at' claim ('iat') must be an Integer representing the time that the assertion was issued",
    );
  }
  if (claims.exp <= now) {
    throw new Refusal(
      401,
      "'Expiration time' claim ('exp') must be a numeric value representing the future time at which the assertion expires",
    );
  }
  if (claims.exp > now + MAX_LIFETIME_SECONDS) {
    throw new Refusal(401, "'Expiration time' claim ('exp') is too far in the future");
  }
}

function verifiedClaims(app: App, jwt: string): z.infer<typeof claimsSchema> | undefined {
  const [header = '', claims = '', signature = ''] = jwt.split('.');
  const isSigned = verify(
    'sha256',
    Buffer.from(`${header}.${claims}`),
    app.publicKey,
    Buffer.from(signature, 'base64url'),
  );
  if (!isSigned || !headerSchema.safeParse(decode(header)).success) return undefined;
  return claimsSchema.safeParse(decode(claims)).data;
}

function decode(part: string): unknown {
  return parseOrKeep(Buffer.from(part, 'base64url').toString());
}

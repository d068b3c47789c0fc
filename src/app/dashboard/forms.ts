import type { Context } from 'hono';
import { isSameToken } from '../http/bearer.ts';
import { HttpError } from '../http/errors.ts';

/** With `all`, a name that is sent several times has a list of values. */
export function formOf({ req }: Context, { all = false } = {}): Promise<Record<string, unknown>> {
  return req.parseBody({ all }).catch(() => {
    throw new HttpError(
      400,
      'invalid_request',
      'The form cannot be read. Send it as application/x-www-form-urlencoded.',
    );
  });
}

/** Empty if the body is no form, or has no such text. */
export async function fieldOf({ req }: Context, name: string): Promise<string> {
  const value = (await req.formData().catch(() => undefined))?.get(name);
  return typeof value === 'string' ? value : '';
}

export async function requireFormToken(context: Context, expected: string): Promise<void> {
  if (isSameToken(await fieldOf(context, 'form_token'), expected)) return;
  throw new HttpError(403, 'stale_form', 'The form is out of date, so nothing was changed. Load its page again.');
}

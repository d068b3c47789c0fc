import { randomUUID } from 'node:crypto';
import type { Context } from 'hono';
import { type Child, createContext, useContext } from 'hono/jsx';
import type { JSX } from 'hono/jsx/jsx-runtime';
import { useRequestContext } from 'hono/jsx-renderer';
import { sha256Of } from '../../lib/sha256.ts';
import { type RefusedForm, refusedFormOf } from './refused-form.ts';
import { ago, exactly } from './times.ts';
import type { Viewer } from './viewer.ts';

// What several pages are made of. JSX escapes every value, and nothing in the dashboard opts out of that.

export type Element = JSX.Element;

export type Tone = 'good' | 'bad' | 'warn' | 'busy' | 'plain';

const TONES: Record<string, Tone> = {
  succeeded: 'good',
  passed: 'good',
  failed: 'bad',
  stopped: 'bad',
  waiting: 'warn',
  blocked: 'warn',
  soft_failed: 'warn',
  'step skipped': 'warn',
  starting: 'busy',
  running: 'busy',
};

export const toneOf = (state: string): Tone => TONES[state] ?? 'plain';

/** The state of a run, a step, a build or a job. */
export function Badge({ state, tone = toneOf(state) }: { state: string; tone?: Tone | undefined }): Element {
  return <span class={`badge ${tone}`}>{state.replaceAll('_', ' ')}</span>;
}

/** The exact time is written out, since neither a phone nor a keyboard can open a tooltip. */
export function Time({ at }: { at: Date | string }): Element {
  const date = new Date(at);
  const age = ago(date, new Date());
  return (
    <time datetime={date.toISOString()}>
      {age && <span>{age}</span>} <span>{age ? `(${exactly(date)})` : exactly(date)}</span>
    </time>
  );
}

export function Section(props: { title: string; aside?: Child; children?: Child }): Element {
  return (
    <section>
      <div class="heading">
        <h2>{props.title}</h2>
        {props.aside}
      </div>
      {props.children}
    </section>
  );
}

export function Empty({ children }: { children?: Child }): Element {
  return <p class="empty">{children}</p>;
}

/** `live.js` keeps what is inside up to date, by fetching the page again. */
export function Live(props: { id: string; seconds?: number | undefined; children?: Child }): Element {
  return (
    <div id={props.id} data-live={props.seconds ?? ''}>
      {props.children}
    </div>
  );
}

interface FormProps {
  action: string;
  class?: string;
  /** Sent along unseen. With the action, they tell the form from the page's others. */
  values?: Record<string, string | number>;
  /** Sent along too: what the page showed, such as a channel's version. It is the same form when these change. */
  seen?: Record<string, string | number>;
  children?: Child;
}

/** Set inside a form whose post was refused. */
const Refused = createContext<RefusedForm | undefined>(undefined);

const digestOf = (value: unknown): string => sha256Of(JSON.stringify(value)).slice(0, 12);

/** Whether rendering them gives that attribute. No text can pass for one, since its quotation marks are escaped. */
const rendersAs = (children: Child, attribute: string): boolean =>
  String(<div>{children}</div>).includes(` ${attribute}="true"`);

/** Whether the form that was just refused is among these. */
export function holdsRefusedForm(children: Child): boolean {
  return refusedFormOf(useRequestContext()) !== undefined && rendersAs(children, 'data-refused');
}

/**
 * Every form that changes something. Its route only has to throw: the page is then shown again, with the error here and
 * what was typed into each `Field`. Sent twice, it acts once.
 */
export function Form({ action, class: kind, values = {}, seen, children }: FormProps): Element {
  const context = useRequestContext();
  const viewer: Viewer | undefined = context.get('viewer');
  const id = digestOf([action, values]);
  const posted = refusedFormOf(context);
  const refused = posted?.id === id ? posted : undefined;
  const own = viewer && {
    form_token: viewer.formToken,
    form_id: id,
    form_page: pathOf(context),
    form_key: randomUUID(),
  };
  const fields = <Refused.Provider value={refused}>{children}</Refused.Provider>;
  return (
    <form method="post" action={action} class={kind} data-form={id} data-refused={refused && 'true'}>
      {Object.entries({ ...values, ...seen, ...own }).map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      {refused && !rendersAs(fields, 'data-problem') && <Problem>{refused.error.message}</Problem>}
      {fields}
    </form>
  );
}

export function pathOf({ req }: Context): string {
  const { pathname, search } = new URL(req.url);
  return pathname + search;
}

/** Why a post was refused. It takes the focus, which scrolls a long page to it. */
export function Problem({ children }: { children?: Child }): Element {
  return (
    <p class="notice bad problem" role="alert" tabindex={-1} autofocus>
      {children}
    </p>
  );
}

/** A `details` around a form. It is open if the form has an error to show. */
export function Details({ children, ...attributes }: JSX.IntrinsicElements['details']): Element {
  return (
    <details open={holdsRefusedForm(children)} {...attributes}>
      {children}
    </details>
  );
}

interface Blamable {
  name: string;
  /** The codes of the refusals that are about this field. What fails its schema is blamed on it anyway. */
  blamedFor?: string[] | undefined;
  /** What the page itself has found wrong with the value. */
  problem?: string | undefined;
}

function useProblem({ name, blamedFor = [], problem }: Blamable): { attributes?: object; message?: Element } {
  const error = useContext(Refused)?.error;
  const text = error ? (blamedFor.includes(error.code) ? error.message : error.fields.get(name)) : problem;
  if (!text) return {};
  const id = `problem-${digestOf(name)}`;
  return {
    attributes: { 'aria-invalid': 'true', 'aria-describedby': id, autofocus: true },
    message: (
      <p id={id} class="field-problem" role="alert" data-problem="true">
        {text}
      </p>
    ),
  };
}

type FieldProps = Blamable & JSX.IntrinsicElements['input'] & { label: Child; value?: string; isMultiline?: boolean };

/** A text input with its label and its error. Any other attribute goes to the input. A password is never sent back. */
export function Field({ label, blamedFor, problem, isMultiline, value, ...input }: FieldProps): Element {
  const sent = useContext(Refused)?.sent.get(input.name);
  const text = typeof sent === 'string' && input.type !== 'password' ? sent : value;
  const { attributes, message } = useProblem({ name: input.name, blamedFor, problem });
  const all = { autocomplete: 'off', ...input, ...attributes };
  return (
    <div class="field">
      {/* biome-ignore lint/a11y/noLabelWithoutControl: it has one or the other. */}
      <label class="field">
        <span>{label}</span>
        {/* A parser drops a line break at the start of a textarea, so one is put there to be dropped. */}
        {isMultiline ? <textarea {...all}>{`\n${text ?? ''}`}</textarea> : <input {...all} value={text} />}
      </label>
      {message}
    </div>
  );
}

type ChoiceProps = JSX.IntrinsicElements['input'] & { name: string; value?: string; children?: Child };

/** A checkbox or a radio button with its label, which stays as it was sent. */
export function Choice({ children, class: kind, ...input }: ChoiceProps): Element {
  const sent = useContext(Refused)?.sent.getAll(input.name);
  return (
    <label class={kind}>
      <input type="checkbox" {...input} checked={sent?.includes(input.value ?? 'on') ?? input.checked} /> {children}
    </label>
  );
}

/** The error of a group of choices. */
export function ChoicesProblem(field: Blamable): Element | null {
  return useProblem(field).message ?? null;
}

/** A form of one button. */
export function Action({ children, class: kind, ...form }: FormProps): Element {
  return (
    <Form {...form}>
      <button type="submit" class={kind}>
        {children}
      </button>
    </Form>
  );
}

/** Actions for those who may take them. Anybody else is told why they may not. */
export function Permitted({ refusal, children }: { refusal: string | undefined; children?: Child }): Element {
  return <>{refusal === undefined ? children : <p class="muted refusal">{refusal}</p>}</>;
}

/** The address comes from outside, so one that is not of the web is shown as no link. */
export function Outside({ href, children }: { href: string | null | undefined; children?: Child }): Element {
  return href && /^https?:\/\//i.test(href) ? (
    <a href={href} rel="noreferrer">
      {children}
    </a>
  ) : (
    <span>{children}</span>
  );
}

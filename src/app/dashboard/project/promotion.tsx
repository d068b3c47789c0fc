import type { Context } from 'hono';
import { z } from 'zod';
import { type Preview, previewPromotion, versionsToOffer } from '../../../features/channels/preview.ts';
import { knownReleases } from '../../../features/channels/queries/shipments.ts';
import { channelsOf, whyFrozen } from '../../../features/channels/rules.ts';
import type { Services } from '../../../features/server/services.ts';
import { counted } from '../../../lib/text.ts';
import { Refusal, requireChannel } from '../../../release/channels/channels.ts';
import { componentPath } from '../../../release/pages.ts';
import { describeWay } from '../../../release/workloads/stored.ts';
import { type Project, versionInChannel } from '../../../store/projects.ts';
import { refusalBy, requireActor } from '../access.ts';
import { Choice, type Element, Field, Form, Permitted, Section } from '../parts.tsx';
import type { SignedIn } from '../viewer.ts';
import { ShipmentList, Warnings } from './shipment.tsx';

// Nothing is promoted from the dashboard before its own version and target have been previewed.

const MOST_SUGGESTED = 50;

/** What has been entered so far. It goes through the address, so a preview can be sent to a colleague. */
export const promotionQuery = z.object({
  promote: z.string().min(1).max(500),
  version: z.string().max(100).trim().optional(),
  reason: z.string().max(1000).optional(),
});

type Query = z.output<typeof promotionQuery>;

const previewed = z.object({
  deed: z.literal('promote'),
  channel: z.string(),
  version: z.string().trim().max(100),
  previewed: z.string(),
  reason: z.string().max(1000).optional(),
  preview: z.string().optional(),
});

export function promotionPath(project: Project, query: Query): string {
  const entered = Object.entries(query).filter((entry): entry is [string, string] => Boolean(entry[1]));
  return `${componentPath(project)}${project.component ? '&' : '?'}${new URLSearchParams(entered)}`;
}

/** Where to send somebody who has asked for a preview, or has entered another version than the one that they saw. */
export function pathToPreview(project: Project, body: unknown): string | undefined {
  const form = previewed.safeParse(body).data;
  if (!form || (form.preview === undefined && form.version === form.previewed)) return undefined;
  return promotionPath(project, { promote: form.channel, version: form.version, reason: form.reason });
}

export async function showPromotion(
  services: Services,
  context: Context<SignedIn>,
  project: Project,
  query: Query,
): Promise<Response> {
  const { database } = services;
  const { viewer } = context.var;
  const channel = requireChannel(channelsOf(project), query.promote);
  const version = query.version ?? (await versionsToOffer(database, project)).get(channel);
  const asked = version ? previewPromotion(services, project, { version, channel, actor: viewer.actor }) : undefined;
  const props = {
    ...{ project, channel, version, reason: query.reason },
    preview: await asked?.catch(whyRefused),
    refusal: whyFrozen(project, channel) ?? (await refusalBy(requireActor(services, viewer, project))),
    suggested: (await knownReleases(database, project)).slice(0, MOST_SUGGESTED).map((each) => each.version),
  };
  return context.render(<PromotionPage {...props} />, { title: `Promote to ${channel}`, styles: ['promotion.css'] });
}

function whyRefused(error: unknown): string {
  if (error instanceof Refusal) return error.message;
  throw error;
}

interface Props {
  project: Project;
  channel: string;
  version: string | undefined;
  reason: string | undefined;
  /** Or why the version cannot be previewed. */
  preview: Preview | string | undefined;
  refusal: string | undefined;
  suggested: string[];
}

function PromotionPage(props: Props): Element {
  const { project, channel, version = '', preview, suggested } = props;
  const held = versionInChannel(project, channel);
  return (
    <div class="promotion">
      <a class="muted" href={componentPath(project)}>
        {project.id} {project.component?.name}
      </a>
      <h1>Promote to {channel}</h1>
      <Form
        action={componentPath(project)}
        values={{ deed: 'promote', channel }}
        seen={{ previewed: version }}
        class="stack"
      >
        <div class="card chooser">
          <Field
            name="version"
            label="Version"
            value={version}
            list="versions"
            maxlength={100}
            required
            problem={typeof preview === 'string' ? preview : undefined}
            blamedFor={['unknown_version', 'unknown_promotable']}
          />
          <button type="submit" name="preview" value="on">
            Preview
          </button>
          <p class="muted">
            {channel} holds {held ?? 'no version'}.{!version && ' Nothing newer is waiting that was not rolled back.'}
          </p>
        </div>
        {typeof preview === 'object' && <Outlook {...props} preview={preview} />}
      </Form>
      <datalist id="versions">
        {suggested.map((each) => (
          <option value={each} />
        ))}
      </datalist>
    </div>
  );
}

function Outlook({ project, channel, reason, preview, refusal }: Props & { preview: Preview }): Element {
  const { promotion, shipment, failed, gates } = preview;
  const version = promotion.version ?? promotion.promotable;
  return (
    <>
      <Section title={`What ${version} brings ${describeWay(promotion)}`}>
        <div class="card stack">
          <Warnings warnings={shipment.warnings} />
          <ShipmentList id="earlier" project={project} path={project.path} shipment={shipment} />
        </div>
      </Section>
      {failed.map((check) => (
        <p class="notice bad">
          The check “{check.name}” fails: {check.reason}
        </p>
      ))}
      {gates.map((gate) => (
        <p class="notice busy">
          It needs {counted(gate.needed, 'approval')} for {gate.channel}
          {gate.channel !== channel && ', which it passes over'}.
        </p>
      ))}
      <Permitted refusal={refusal}>
        <Field name="reason" label="Reason (optional)" value={reason} maxlength={1000} />
        <Choice name="force" class="row muted">
          Force it past checks that fail
        </Choice>
        <button type="submit" class="primary">
          {gates.length > 0 ? 'Ask to promote' : 'Promote'} {version} to {channel}
        </button>
      </Permitted>
    </>
  );
}

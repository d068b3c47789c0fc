import { type Context, Hono } from 'hono';
import type { Environment } from '../../../config/settings/environment.ts';
import { storedSettingsPath } from '../../../config/settings/stored-settings.ts';
import type { Services } from '../../../features/server/services.ts';
import { LastingFault, PassingFault } from '../../../lib/faults.ts';
import { describeBot, openSocketUrl } from '../../../services/slack/tokens.ts';
import type { Connections } from '../../connections.ts';
import { HttpError } from '../../http/errors.ts';
import { fieldOf } from '../forms.ts';
import { isAdmin, type SignedIn, type Viewer } from '../viewer.ts';
import { discoveryGate } from './discovery-gate.ts';
import { seemsPublic } from './manifests.ts';
import { SlackDonePage, SlackPage } from './slack-page.tsx';
import { STYLES } from './steps.tsx';

const PAGE = { title: 'Slack', styles: STYLES };

/** The steps of the set-up that come after the App, when people can sign in. */
export function setupRoutes(services: Services, connections: Connections): Hono<SignedIn> {
  const { settings, queue } = services;
  const mayDiscover = discoveryGate();

  function show(context: Context, by: string | undefined, problem?: string): Response | Promise<Response> {
    const publicUrl = settings.hasPublicUrl ? settings.url : undefined;
    const usesSocket = !publicUrl || (by ? by === 'socket' : !seemsPublic(settings));
    const toShare = connections.includesWorker ? undefined : storedSettingsPath(settings.dataDir);
    return context.render(<SlackPage {...{ publicUrl, usesSocket, toShare, problem }} />, PAGE);
  }

  return new Hono<SignedIn>()
    .get('/installed', (context) => {
      // GitHub sends people here after each change to an installation, of which no webhook may tell.
      const { viewer } = context.var;
      if (mayDiscover(viewer)) queue.add({ kind: 'discover', since: Date.now() });
      return context.redirect(isAdmin(viewer) && connections.needsSlack ? '/setup/slack' : '/repositories', 303);
    })
    .get('/slack', (context) => {
      requireAdmin(context.var.viewer);
      return connections.needsSlack ? show(context, context.req.query('by')) : context.render(<SlackDonePage />, PAGE);
    })
    .post('/slack', async (context) => {
      requireAdmin(context.var.viewer);
      requireNoSlack(connections);
      try {
        const tokens = await provenTokens(context, settings.slackApiUrl);
        requireNoSlack(connections);
        connections.add(tokens);
        return context.redirect('/setup/slack', 303);
      } catch (fault) {
        if (!(fault instanceof LastingFault || fault instanceof PassingFault)) throw fault;
        context.status(fault instanceof LastingFault ? 400 : 502);
        return show(context, await fieldOf(context, 'by'), fault.message);
      }
    });
}

/** Slack has no way to try a signing secret, so only its form is checked. */
async function provenTokens(context: Context, apiUrl: string): Promise<Environment> {
  const read = async (name: string, form: RegExp, problem: string): Promise<string> => {
    const value = (await fieldOf(context, name)).trim();
    if (form.test(value)) return value;
    throw new LastingFault(problem);
  };
  const botToken = await read('bot_token', /^xoxb-[\w-]{1,250}$/, 'A bot token begins with xoxb-. Copy it again.');
  await describeBot({ botToken, apiUrl });
  if ((await fieldOf(context, 'by')) !== 'socket') {
    const secret = await read('signing_secret', /^\w{16,128}$/, 'That is not a signing secret. Copy it again.');
    return { SLACK_BOT_TOKEN: botToken, SLACK_SIGNING_SECRET: secret };
  }
  const appToken = await read(
    'app_token',
    /^xapp-[\w-]{1,250}$/,
    'An app-level token begins with xapp-. Copy it again.',
  );
  await openSocketUrl({ appToken, apiUrl });
  return { SLACK_BOT_TOKEN: botToken, SLACK_APP_TOKEN: appToken };
}

function requireAdmin(viewer: Viewer): void {
  if (!isAdmin(viewer))
    throw new HttpError(403, 'not_allowed', 'Only the admin sets Slack up. Sign in by the admin token.');
}

function requireNoSlack({ needsSlack }: Connections): void {
  if (!needsSlack) throw new HttpError(409, 'closed', 'Slack is set up already. Change its tokens in the settings.');
}

import { createReadStream } from 'node:fs';
import { Readable } from 'node:stream';
import { z } from 'zod';
import { readAdminToken } from '../../../config/settings/admin-token.ts';
import type { Meanings } from '../../../config/settings/environment.ts';
import {
  DEFAULT_DATA_DIR,
  type Environment,
  localUrl,
  readEnvironment,
  SettingsError,
} from '../../../config/settings/environment.ts';
import { takeProxyFromDotEnv } from '../../../config/settings/proxy-settings.ts';
import { during, transferred } from '../../../lib/progress.ts';
import { RegistryDown, RegistryHttp, type Upload } from '../../../services/registries/http.ts';
import type { ArtifactView } from '../../api/artifacts.ts';
import { UPLOADS } from '../../http/http-server.ts';
import { describeFiles, type FileToPublish, type Flags } from './describe.ts';

/** The server is silent while it passes a file on to its bucket. */
const SILENCE_MS = 1_800_000;

const answer = z.object({ artifact: z.custom<ArtifactView | null>((value) => typeof value === 'object') });
const refusal = z.object({ error: z.object({ message: z.string() }) });

export const uploadMeanings: Meanings = [
  [
    'EXPEDITOR_ARTIFACT_URL EXPEDITOR_ARTIFACT_TOKEN',
    'The server and the token for `artifact publish`',
    '`EXPEDITOR_URL` outside a build, `EXPEDITOR_TOKEN`',
  ],
];

interface Options extends Flags {
  project?: string;
  component?: string;
  json?: boolean;
}

type Ask = (parcel: FileToPublish, body?: Upload) => Promise<ArtifactView | null>;

/** Every file is examined before any is sent, so that a mistake does not leave half a version behind. */
export async function publish(paths: string[], options: Options): Promise<void> {
  takeProxyFromDotEnv();
  const environment = readEnvironment();
  const ask = await connect(environment, {
    project: options.project ?? environment.EXPEDITOR_AGENT_ID,
    component: options.component ?? environment.EXPEDITOR_COMPONENT_PATH,
  });
  const parcels = await during('Reading the files for their checksums', () =>
    describeFiles(paths, options, environment.EXPEDITOR_VERSION || undefined),
  );
  const known = new Map<FileToPublish, ArtifactView | null>();
  for (const parcel of parcels) known.set(parcel, await ask(parcel));
  const items: object[] = [];
  for (const [parcel, earlier] of known) {
    const artifact = earlier ?? (await ask(parcel, uploadOf(parcel, `${items.length + 1} of ${known.size}`)));
    items.push({ ...artifact, isNew: !earlier });
    const what = `${artifact?.name} ${artifact?.version}: ${artifact?.variant}`;
    if (!options.json) console.log(`${earlier ? 'Already there' : 'Published'} ${what}`);
  }
  if (options.json) console.log(JSON.stringify({ items }));
}

function uploadOf({ path, size }: FileToPublish, which: string): Upload {
  const activity = `Uploading file ${which}, ${path}`;
  return {
    size,
    open: async () => Readable.from(transferred(activity, createReadStream(path), size), { objectMode: false }),
  };
}

async function connect(
  environment: Environment,
  owner: Record<'project' | 'component', string | undefined>,
): Promise<Ask> {
  const address = addressOf(environment);
  const headers = { authorization: `Bearer ${await tokenOf(environment)}` };
  const http = new RegistryHttp({ address, mayBePrivate: () => true, silenceMs: SILENCE_MS });
  return async ({ path, size, about }, body) => {
    const given = Object.entries({ ...about, ...owner, size: String(size) }).map(([name, value]) => [
      name,
      value ?? '',
    ]);
    const call = { path: `${UPLOADS}?${new URLSearchParams(Object.fromEntries(given))}`, headers, body };
    const reply = await http
      .call({ ...call, method: body ? 'PUT' : 'GET', allow: [400, 401, 403, 409, 413, 424, 507] })
      .catch((fault: unknown) => Promise.reject(fault instanceof RegistryDown ? fault.cause : fault));
    if (reply.status < 300) return reply.json(answer).artifact;
    if (!reply.headers['content-type']?.includes('json')) throw reply.refusal();
    const Kind = reply.status === 400 || reply.status === 401 ? SettingsError : Error;
    throw new Kind(`${path}: ${reply.json(refusal).error.message}`);
  };
}

/** In a build, EXPEDITOR_URL is the workload's `url`, such as a pull request's, and the token must not go there. */
function addressOf({ EXPEDITOR_ARTIFACT_URL, EXPEDITOR_AGENT_ID, EXPEDITOR_URL, HOST, PORT }: Environment): string {
  const usual = EXPEDITOR_AGENT_ID ? '' : EXPEDITOR_URL || localUrl(HOST || '127.0.0.1', PORT || 3000);
  const address = EXPEDITOR_ARTIFACT_URL || usual;
  if (/^https?:\/\//.test(address) && URL.canParse(address)) return address.replace(/\/$/, '');
  throw new SettingsError("Set EXPEDITOR_ARTIFACT_URL to the server's address, such as https://expeditor.example.com.");
}

async function tokenOf({
  EXPEDITOR_ARTIFACT_TOKEN,
  EXPEDITOR_TOKEN,
  EXPEDITOR_DATA_DIR,
}: Environment): Promise<string> {
  const token =
    EXPEDITOR_ARTIFACT_TOKEN || EXPEDITOR_TOKEN || (await readAdminToken(EXPEDITOR_DATA_DIR || DEFAULT_DATA_DIR));
  if (token) return token.trim();
  throw new SettingsError(
    'Set EXPEDITOR_ARTIFACT_TOKEN. Local jobs of merged code have one, and "expeditor artifact token create" makes others.',
  );
}

import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { building, ended, printed, release, until } from '../support/building/local-builds.ts';
import { BUMP, config, tags } from '../support/repositories.ts';
import { eventually } from '../support/system.ts';
import { describeWorld } from '../support/world.ts';

const PUBLIC = 'https://bot.example.com';

/** On SIGUSR2, the server is made to do what Node and libraries do. */
const NOISE = `process.on('SIGUSR2', () => { process.emitWarning('from Node'); console.warn('from a %s', 'library'); })`;

describeWorld('a server in operation', { serve: false }, (world) => {
  const metrics = async () => {
    const text = await (await fetch(`${world.url}/metrics`)).text();
    const samples = text.split('\n').filter((line) => line.startsWith('expeditor_'));
    const pairs = samples.map((line) => /^expeditor_(.+) (\S+)$/.exec(line).slice(1));
    return { text, ...Object.fromEntries(pairs.map(([name, value]) => [name, Number(value)])) };
  };
  const lines = ({ output }) =>
    output
      .trimEnd()
      .split('\n')
      .map((line) => JSON.parse(line));

  test('counts its work without naming anybody, logs it as JSON, and links to it', async () => {
    const noise = join(world.directory, 'noise.cjs');
    writeFileSync(noise, NOISE);
    const server = await world.serve({ settings: { EXPEDITOR_URL: PUBLIC, NODE_OPTIONS: `--require=${noise}` } });
    world.intercept(world.github, async (_request, next) => {
      const reply = await next();
      const quota = { limit: 5000, remaining: 4321, reset: Math.round(Date.now() / 1000) + 600, resource: 'core' };
      for (const [name, value] of Object.entries(quota)) reply.headers.set(`x-ratelimit-${name}`, String(value));
      return reply;
    });
    const slack = { notify_channel: 'releases' };
    const built = await world.project(building({ pack: { steps: [{ command: 'exit 3' }] } }, { slack }));
    const broken = await world.project({ ...config({ merge: [BUMP, 'bash:no.sh'], slack }), 'no.sh': 'exit 1' });
    const build = await ended(world, await release(world, built), 'failed');
    const failed = await world.merge(broken);
    const promotion = await world.promote(built, '1.0.1', true);

    await eventually(() => {
      const texts = world.slack.messages.map(({ text }) => text).join('\n');
      expect(texts).toContain(`<${PUBLIC}/runs/${failed.id}|run ${failed.id}> failed`);
      expect(texts).toContain(`<${PUBLIC}/builds/${build.id}|build 1> of \`pack\` failed`);
      expect(texts).toContain(`Done. <${PUBLIC}/runs/${promotion.id}|Run ${promotion.id}>`);
      expect(world.github.requests.map(({ requestBody }) => requestBody?.details_url)).toContain(
        `${PUBLIC}/runs/${failed.id}`,
      );
      expect(built.comments[0].body).toContain(`[\`1.0.1\`](${PUBLIC}/runs/${build.run})`);
    });

    world.intercept(world.github, (request, next) => (request.isPush ? new Response('', { status: 502 }) : next()));
    for (const title of ['Held up', 'Behind it']) await built.merge({ title });
    const seen = await eventually(async () => {
      const now = await metrics();
      expect(now['projects{state="backing_off"}']).toBe(1);
      expect(now['queue_age_seconds{queue="workloads"}']).toBeGreaterThan(1);
      return now;
    });
    expect(seen).toMatchObject({
      journal_up: 1,
      'queue_length{queue="workloads"}': 1,
      'queue_age_seconds{queue="notifications"}': 0,
      'runs_total{outcome="succeeded"}': 2,
      'runs_total{outcome="failed"}': 1,
      'run_duration_seconds_count{outcome="failed"}': 1,
      'open_runs{state="failed"}': 1,
      'projects{state="active"}': 2,
      'builds_total{runner="local",outcome="failed"}': 1,
    });
    expect(seen.text).toMatch(/^expeditor_github_quota_remaining\{installation="\d+"\} 4321$/m);
    expect(seen['http_requests_total{route="/api/github/webhooks",status="200"}']).toBeGreaterThan(3);
    expect(seen.text).not.toMatch(/acme|agent|pack/);

    process.kill(server.pid, 'SIGUSR2');
    await eventually(() => expect(server.output).toContain('from Node'));
    expect(await server.stop()).toBe(0);
    const logged = lines(server);
    expect(logged.map(({ msg }) => msg)).toEqual(expect.arrayContaining(['from Node', 'from a library']));
    expect(logged.filter(({ run }) => run === failed.id)).toMatchObject([
      { project: failed.project, msg: `Run ${failed.id}: started.` },
      { project: failed.project, state: 'failed', durationMs: expect.any(Number) },
    ]);
    expect(logged.filter((line) => line.build === build.id).at(-1)).toMatchObject({ state: 'failed' });
    expect(logged.find(({ delayMs }) => delayMs)).toMatchObject({ project: build.project, run: expect.any(Number) });
    expect(logged.filter((line) => (line.run || line.build) && !line.project)).toEqual([]);

    const refused = await world.cli(['serve'], { PORT: 'eighty', LOG_LEVEL: 'silent' });
    expect([refused.status, JSON.parse(refused.stderr).msg]).toEqual([2, expect.stringContaining('PORT must be')]);
  });

  test('on SIGTERM is not ready, lets a local job end, and keeps the webhooks that still come', async () => {
    const server = await world.serve({ settings: { EXPEDITOR_STOP_TIMEOUT_SECONDS: '80' } });
    const gate = join(world.directory, 'gate');
    const repository = await world.project(building({ slow: { steps: [{ command: `echo in; ${until(gate)}` }] } }));
    const build = await release(world, repository);
    await printed(world, build, '\nin\n');

    const stopped = server.stop();
    await eventually(async () => expect((await fetch(`${world.url}/readyz`)).status).toBe(503));
    expect((await fetch(`${world.url}/healthz`)).status).toBe(200);
    const { number } = await repository.merge({ title: 'While it stops' });
    const [stored] = (await world.api(`/workloads?project=${repository.fullName}`)).body.items;
    expect(stored).toMatchObject({ name: `${repository.fullName}#${number}`, outcome: null });
    writeFileSync(gate, '');
    expect(await stopped).toBe(0);
    expect(await tags(repository)).toEqual(['v1.0.1']);

    await world.serve();
    await ended(world, build, 'passed');
    expect((await world.api(`/builds/${build.id}/jobs`)).body.items).toHaveLength(2);
    await world.runs(repository, 2);
    expect(await tags(repository)).toEqual(['v1.0.1', 'v1.0.2']);
  });
});

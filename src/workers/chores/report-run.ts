import { stripVTControlCharacters } from 'node:util';
import { LastingFault } from '../../release/faults.ts';
import { needsPerson, stuckStep } from '../../release/run.ts';
import { mergesReleasedBy } from '../../release/workload.ts';
import type { Check } from '../../services/github/checks.ts';
import type { ReportRun } from '../../store/chores.ts';
import { getProject } from '../../store/projects.ts';
import { findRun, type Run } from '../../store/runs.ts';
import { markdownLink, runUrl } from '../links.ts';
import { commentKey } from '../signing.ts';
import { hasHiddenBase } from './check/discretion.ts';
import { code, codeBlock, plain } from './check/markdown.ts';
import type { Errand } from './errand.ts';

const MOST_LINES = 30;

const WITHHELD = 'The step and its error are left out, since the config inherits from a private repository.';

/** What tells a run's check from others. The id is that of one stop, so an old check retries nothing. */
export function runCheckIdentity({ id, stops }: Run): { name: string; externalId: string } {
  return { name: `Expeditor Run ${id}`, externalId: `run:${id}:${stops}` };
}

/**
 * Tells a merged pull request how its run stands now: by one comment if it is stuck, and by a check. Of several that
 * were staged, it is the latest.
 */
export async function reportRun(errand: Errand, chore: ReportRun): Promise<void> {
  const { services, github } = errand;
  const run = await findRun(services.database, chore.run);
  // A check may be run again after retention has removed its run.
  if (!run) return;
  const project = await getProject(services.database, run.projectKey);
  const pullRequest = mergesReleasedBy(run.workload, project).at(-1);
  if (!pullRequest) return;
  const url = runUrl(services.settings, run.id);
  const isDiscreet = needsPerson(run.state) && (await hasHiddenBase(errand, run.base ?? project.branch));
  const verdict = verdictOn(run, url, isDiscreet);
  if (!verdict) return;
  if (needsPerson(run.state)) {
    const key = commentKey(services.settings, `stuck:${run.workload.key}:${run.id}`);
    const body = `${mention(pullRequest.author)}: ${verdict.summary}`;
    await github.commentOnce(pullRequest.number, { key, body }).catch((fault: unknown) => {
      // A locked conversation takes no comment, and the check is then all that the author gets.
      if (!(fault instanceof LastingFault)) throw fault;
      services.log.warn({ project: run.project, run: run.id }, fault.message);
    });
  }
  await errand.putCheck({ ...runCheckIdentity(run), commit: pullRequest.merge.commit, url, ...verdict });
}

/** Nothing while the run is under way. Its end asks for this chore again. */
function verdictOn(
  run: Run,
  url: string | undefined,
  isDiscreet: boolean,
): Pick<Check, 'conclusion' | 'title' | 'summary'> | undefined {
  const released = run.version && run.tag ? ` Version ${plain(run.version)} is committed and tagged.` : '';
  const headline = (what: string): string => `${markdownLink(`Run ${run.id}`, url)} for this merge ${what}.${released}`;
  if (run.state === 'succeeded') return { conclusion: 'success', title: 'Succeeded', summary: headline('succeeded') };
  if (run.state === 'cancelled')
    return { conclusion: 'neutral', title: 'Cancelled', summary: headline('was cancelled') };
  const step = needsPerson(run.state) && stuckStep(run.steps);
  if (!step) return undefined;
  const isFailed = step.state === 'failed';
  const what = isFailed ? 'failed' : 'is waiting for a person';
  return {
    conclusion: 'failure',
    title: isFailed ? 'Failed' : 'Waiting for a person',
    summary: [
      headline(isDiscreet ? what : `${what} at ${code(step.action)}`),
      isDiscreet ? WITHHELD : quote(step.reason ?? step.state),
      `To retry it, re-run the check ${code(runCheckIdentity(run).name)} on the merge commit. ` +
        `The command line has \`expeditor logs ${run.id}\`, and likewise \`retry\`, \`skip\` and \`cancel\`.`,
    ].join('\n\n'),
  };
}

/** Other bots read a comment's source, so mentions and markers are broken even inside the block. */
function quote(output: string): string {
  const inert = stripVTControlCharacters(output).replace(/(?<!\w)@|<(?=!--)/g, '$&\u200b');
  return inert.split('\n').slice(0, MOST_LINES).map(codeBlock).join('\n');
}

function mention(login: string): string {
  return /^[\w-]+$/.test(login) ? `@${login}` : plain(login);
}

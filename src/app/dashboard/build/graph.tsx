import type { StoredJob } from '../../../features/builds/queries/jobs.ts';
import type { StepState } from '../../../features/builds/queries/local-builds.ts';
import { cut } from '../../../lib/text.ts';
import { timeTaken } from '../history.tsx';
import { type Element, Live } from '../parts.tsx';
import { BOX, DOT, draw, type Placed, type Point } from './layout.ts';
import { jobPath, mostUrgent, type Row, stateOf, toneOfJob } from './rows.ts';

/** A larger drawing helps nobody. The list of jobs has everything. */
const MOST_STEPS = 120;
const MARGIN = 2;

interface GraphProps {
  steps: StepState[];
  rows: Row[];
  chosen: StoredJob | undefined;
}

/** It is for the eye alone, since the list of jobs says the same. What scrolls is outside what is replaced. */
export function Graph(props: GraphProps): Element {
  const { length } = props.steps;
  return (
    <section class="graph card" aria-label="Drawing of the jobs that are listed below" tabindex={0}>
      <Live id="graph">{length > 1 && length <= MOST_STEPS && <Picture {...props} />}</Live>
    </section>
  );
}

function Picture({ steps, rows, chosen }: GraphProps): Element {
  const drawing = draw(steps);
  const [width, height] = [drawing.width + 2 * MARGIN, drawing.height + 2 * MARGIN];
  return (
    <svg aria-hidden="true" width={width} height={height} viewBox={`${-MARGIN} ${-MARGIN} ${width} ${height}`}>
      {drawing.lines.map((points) => (
        <path d={pathThrough(points)} />
      ))}
      {drawing.nodes.map((node) =>
        node.step.kind === 'wait' ? (
          <circle class={toneOfJob(stateOf(node.step))} cx={node.x + DOT / 2} cy={node.y} r={DOT / 2} />
        ) : (
          <Box
            node={node}
            rows={rows.filter(({ step }) => step === node.step)}
            isChosen={chosen?.step === node.step.id}
          />
        ),
      )}
    </svg>
  );
}

function Box({ node: { step, x, y }, rows, isChosen }: { node: Placed; rows: Row[]; isChosen: boolean }): Element {
  const job = mostUrgent(rows);
  const state = rows.length === 1 ? (rows[0]?.state ?? '') : stateOf(step);
  const done = rows.filter((row) => row.job?.finishedAt).length;
  const detail =
    rows.length > 1 ? `${done} of ${rows.length} done` : job?.startedAt && timeTaken(job.startedAt, job.finishedAt);
  const box = (
    <g
      class={`node ${toneOfJob(state)} ${state}${isChosen ? ' chosen' : ''}`}
      transform={`translate(${x} ${y - BOX.height / 2})`}
    >
      <title>{step.label}</title>
      <rect width={BOX.width} height={BOX.height} rx="8" />
      <text x="12" y="19">
        {cut(step.label, 17)}
      </text>
      <text x="12" y="36" class="state">
        {[state.replaceAll('_', ' '), detail].filter(Boolean).join(' · ')}
      </text>
    </g>
  );
  return job ? (
    <a href={jobPath(job)} tabindex={-1}>
      {box}
    </a>
  ) : (
    box
  );
}

function pathThrough(points: Point[]): string {
  return points
    .map(({ x, y }, index) => {
      const from = points[index - 1];
      return from ? `C${(from.x + x) / 2} ${from.y} ${(from.x + x) / 2} ${y} ${x} ${y}` : `M${x} ${y}`;
    })
    .join('');
}

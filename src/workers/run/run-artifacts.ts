import type { Artifacts } from '../../actions/outside.ts';
import { hasContents, keepContents, openContents } from '../../features/artifacts/contents.ts';
import { whyNotItsProduct } from '../../features/artifacts/publish.ts';
import {
  addToChannel,
  artifactsOf,
  recordArtifact,
  takeNewerFromChannel,
} from '../../features/artifacts/queries/records.ts';
import { type Publication, publicationWorkload } from '../../release/workloads/artifact-events.ts';
import { chainLink } from '../../release/workloads/workload.ts';
import { predatesRestore } from '../../store/backup/doubts.ts';
import { publishWorkload } from '../../store/journal/routes.ts';
import type { RunRecord } from './record.ts';

export function artifactsOfRun(record: RunRecord): Artifacts {
  const { services, project, lease } = record.turn;
  return {
    list: (version, kind) => artifactsOf(services.database, project.key, version, kind),
    record: (artifact) => lease.write((sql) => recordArtifact(sql, project.key, artifact)),
    store: (artifact, bytes) =>
      services.blobs.receive(bytes, async (arrival) => {
        const kept = await keepContents(services, project.key, artifact, arrival);
        return lease.write((sql) => recordArtifact(sql, project.key, kept));
      }),
    open: (artifact) => openContents(services, artifact),
    isIntact: (artifact) => hasContents(services, artifact),
    isOwnProduct: async (name) => !(await whyNotItsProduct(services.database, project, name)),
    withdrawNewer: (kind, version, channel) =>
      record.withNextSave((sql) => takeNewerFromChannel(sql, { project: project.key, kind, channel, version })),
    reached: (artifacts, channel) => record.withNextSave((sql) => addToChannel(sql, artifacts, channel)),
  };
}

export function emit(record: RunRecord, publication: Publication): void {
  const { run, turn } = record;
  const { key, chain, privateTo } = run.workload;
  const cause = { key, privateTo, chain: [...chain, chainLink(turn.project.id, run.subscription ?? '')] };
  record.withNextSave(async (sql) => {
    const isInDoubt = await predatesRestore(sql, run.workload);
    const workload = publicationWorkload(turn.project, publication, { ...cause, isInDoubt });
    await publishWorkload(sql, { ...workload, runs: [run.id] }, turn.project.key);
  });
}

import { copyFile, mkdir, mkdtemp, readdir, rename, rm, stat, writeFile } from 'node:fs/promises';
import { join, resolve } from 'node:path';
import { isInstalled } from '../../lib/programs.ts';
import { CHECKSUMS, digestOf, digestsOf } from '../digests.ts';
import { plainTmpdir } from '../files.ts';
import { checkHealth } from '../health/check.ts';
import { refuseMachineCode } from '../health/portable.ts';
import { manifestOf } from '../manifest/write.ts';
import type { Signer } from '../signing/signer.ts';
import { levelProblem } from './compression.ts';
import { dated } from './dates.ts';
import { addDocuments, type Checksums, json, metadataOf } from './documents.ts';
import { together } from './each.ts';
import { deb } from './formats/deb.ts';
import { rpm } from './formats/rpm.ts';
import { tarball } from './formats/tarball.ts';
import { configFilesOf, gather } from './gather.ts';
import { collectLicenses, type Licensed, undeclaredLicenses } from './licenses.ts';
import { namingProblems } from './naming.ts';
import { refuseSetIds } from './owner.ts';
import { inOrder, type Packing } from './payload.ts';
import { problemAt, refuse } from './problems.ts';
import { checkRemovals } from './removals.ts';
import { keyOf, Note } from './reuse.ts';
import { sbomOf } from './sbom.ts';
import type { Contents, Format, OutputOptions, Package, PackagedProject } from './types.ts';
import type { Writer } from './writer.ts';

const WRITERS: Record<Format, Writer> = { deb, rpm, 'tar.gz': tarball };

/** Refuses what could never be packaged, so that nobody waits for a build to hear it. */
export function checkPackageable(project: PackagedProject, shipped: Licensed[] = []): void {
  const missingTools = project.formats.flatMap((format, index) =>
    WRITERS[format].tools(project).flatMap(({ program, install }) => {
      const message = `The format ${format} needs ${program}. ${install}, or take ${format} out of formats.`;
      return isInstalled(program) ? [] : problemAt(project.placeOf('formats', index), message);
    }),
  );
  const level = levelProblem(project);
  const compression = level ? [problemAt(project.placeOf('compression_level'), level)] : [];
  const unlicensed = project.fatalLicensingWarnings ? undeclaredLicenses(project, shipped) : [];
  refuse([...namingProblems(project), ...missingTools, ...compression, ...unlicensed]);
}

/** Checks the contents and writes their packages. What is wrong with them is thrown as a `LastingFault`. */
export async function writePackages(contents: Contents, options: OutputOptions): Promise<Package[]> {
  const { project } = contents;
  const { out, signal, signer, warn = () => undefined } = options;
  checkPackageable(project);
  const licenses = await collectLicenses(contents);
  if (project.fatalLicensingWarnings) refuse(licenses.problems);
  for (const problem of licenses.problems) warn(problem);
  const payload = await gather(contents, signal);
  checkRemovals(contents, payload, warn);
  await addDocuments(payload, contents, licenses, warn);
  if (project.isPortable) refuseMachineCode(payload);
  refuseSetIds(payload, project);
  checkHealth(payload, contents);

  const packing = { entries: inOrder(payload), configFiles: configFilesOf(project, payload) };
  const key = keyOf(contents, packing.entries);
  const sbom = json(sbomOf(contents));
  return deliver(out, async (pending) => {
    await writeFile(join(pending, 'version-manifest.json'), json(manifestOf(contents)));
    return together([...new Set(project.formats)], signal, async (format, signal) => {
      const name = WRITERS[format].fileName(contents);
      const file = resolve(out, name);
      const note = new Note(options.notes, name, signer ? digestOf([key, signer.identity]) : key);
      const kept = await vouchedFor(file, note);
      const checksums =
        kept ?? (await write(WRITERS[format], contents, { ...packing, signal }, join(pending, name), signer));
      if (!kept) await note.record(checksums.sha256);
      await writeFile(join(pending, `${name}.metadata.json`), json(metadataOf(contents, licenses, name, checksums)));
      await writeFile(join(pending, `${name}.cdx.json`), sbom);
      const { size } = await stat(kept ? file : join(pending, name));
      return { format, file, size, sha256: checksums.sha256 };
    });
  });
}

/** Nothing reaches `out` until all is made, so a build that fails leaves no part of a release there. */
async function deliver<Result>(out: string, make: (pending: string) => Promise<Result>): Promise<Result> {
  await mkdir(out, { recursive: true });
  const pending = await mkdtemp(join(out, '.partial-'));
  try {
    const result = await make(pending);
    // Sorted, a package comes before its metadata.
    for (const name of (await readdir(pending)).sort()) await rename(join(pending, name), join(out, name));
    return result;
  } finally {
    await rm(pending, { recursive: true, force: true });
  }
}

/** The checksums of a package that is there already, if these inputs gave it. */
async function vouchedFor(file: string, note: Note): Promise<Checksums | undefined> {
  const sha256 = await note.sha256();
  const checksums = sha256 ? await digestsOf(file, ...CHECKSUMS).catch(() => undefined) : undefined;
  return checksums?.sha256 === sha256 ? checksums : undefined;
}

async function write(
  writer: Writer,
  contents: Contents,
  packing: Omit<Packing, 'scratch'>,
  file: string,
  signer: Signer | undefined,
): Promise<Checksums> {
  const scratch = await mkdtemp(join(plainTmpdir(), 'expeditor-package-'));
  const made = join(scratch, 'package');
  try {
    const given = await dated(contents, { ...packing, scratch });
    await writer.write(...given, made);
    const { sign } = writer;
    if (sign) await signer?.use(packing.signal, (signing) => sign(...given, made, signing));
    await rename(made, file).catch(() => copyFile(made, file));
    return await digestsOf(file, ...CHECKSUMS);
  } finally {
    await rm(scratch, { recursive: true, force: true });
  }
}

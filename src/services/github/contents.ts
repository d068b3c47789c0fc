import { buffer } from 'node:stream/consumers';
import type { Octokit } from '@octokit/rest';
import { z } from 'zod';
import { LastingFault, messageOf, PassingFault } from '../../lib/faults.ts';
import { unless } from './api.ts';

const LARGEST_FILE_MB = 32;

const publicPayload = z.object({ private: z.literal(false) });
const filePayload = z.object({ type: z.literal('file'), size: z.number().default(0), content: z.string() });

export interface FileAddress {
  owner: string;
  repo: string;
  path: string;
  /** Absent for the default branch. */
  ref?: string;
}

/** Reads a file without a clone; nothing if there is none. */
export async function readFile(octokit: Octokit, address: FileAddress): Promise<Buffer | undefined> {
  const reply = await unless([404], octokit.repos.getContent({ ...address }));
  const file = filePayload.safeParse(reply?.data).data;
  if (!file) return undefined;
  if (file.content || file.size === 0) return Buffer.from(file.content, 'base64');
  if (file.size > LARGEST_FILE_MB * 2 ** 20) {
    throw new LastingFault(
      `${address.path} is over ${LARGEST_FILE_MB} MB, which is too large to read. Make it smaller.`,
    );
  }
  return readRaw(octokit, address);
}

/** Nothing unless GitHub says that the repository is public, whatever else the token may open. */
export async function readPublicFile(octokit: Octokit, address: FileAddress): Promise<Buffer | undefined> {
  const reply = await unless([404], octokit.repos.get({ owner: address.owner, repo: address.repo }));
  return publicPayload.safeParse(reply?.data).success ? readFile(octokit, address) : undefined;
}

/** Above 1 MB, GitHub gives a file only in this form. Octokit would decode it as text, so it is taken as a stream. */
async function readRaw(octokit: Octokit, address: FileAddress): Promise<Buffer> {
  const options = { mediaType: { format: 'raw' }, request: { parseSuccessResponseBody: false } };
  const { data } = await octokit.repos.getContent({ ...address, ...options });
  return buffer(z.instanceof(ReadableStream).parse(data)).catch((cause: unknown) => {
    throw new PassingFault(`GitHub broke off while sending ${address.path}: ${messageOf(cause)}`, { cause });
  });
}

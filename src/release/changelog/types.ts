import type { Style } from '../style.ts';

export interface Category {
  label: string;
  heading: string;
}

export interface ChangelogSettings {
  /** The changelog's name, for messages. */
  file: string;
  style: Style;
  /** The repository's web address, such as `https://github.com/owner/name`. */
  repositoryUrl: string;
  tagFormat: string;
  rollupHeader?: string | undefined;
  categories?: Category[] | undefined;
  categoryHeaderPrefix?: string | undefined;
  /** Whether a Conventional Commits title picks the category where no label does. */
  readsTitles?: boolean | undefined;
}

export interface PullRequest {
  number: number;
  title: string;
  description?: string | undefined;
  author: string;
  labels: string[];
}

export interface Change {
  /** Oldest first. */
  pullRequests: PullRequest[];
  /** What the version file holds after any bump. Undefined if there is no such file. */
  version: string | undefined;
  /** Whether this change made that version, by a bump or by editing the file. */
  versioned: boolean;
  date: Date;
}

export interface Promotion {
  version: string;
  date: Date;
}

/** The reason is a sentence for the person who reads the step. */
export type ChangelogEdit = { changed: true; text: string; reason: string } | { changed: false; reason: string };

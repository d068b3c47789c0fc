import { SettingsError } from '../../../../config/settings/environment.ts';
import { LastingFault, messageOf } from '../../../../lib/faults.ts';
import { git, succeeds } from '../../../../services/git/command.ts';
import { updateRefsAfter } from '../../../../services/git/refs.ts';
import { type Inspection, inspect } from './inspect.ts';

const MOST_NAMED = 5;

interface Move {
  detaches?: boolean;
  /** The object of each, by its ref. */
  tags?: Record<string, string>;
}

/** The checkout that the job was given. It is not touched until a release has been made. */
export class WorkTree {
  readonly root: string;
  /** Where its objects and refs are. */
  readonly gitDir: string;
  /** Absent on a detached head. */
  readonly branch: string | undefined;
  /** The user's git settings, with each key as git prints it. */
  readonly settings: Map<string, string>;
  head: string;

  /** Throws unless the directory is in a git repository whose tracked files are all as committed. */
  static async open(directory: string, inspection: Promise<Inspection> = inspect(directory)): Promise<WorkTree> {
    const { paths, status, settings } = await inspection.catch((cause: unknown) => {
      throw new SettingsError(`${directory} is not a git checkout that can be read. ${messageOf(cause)}`, { cause });
    });
    return new WorkTree(paths.split('\n'), status.split('\0'), settings.split('\0'));
  }

  private constructor([root = '', gitDir = '']: string[], status: string[], settings: string[]) {
    const header = (name: string): string | undefined =>
      status.find((line) => line.startsWith(`# branch.${name} `))?.split(' ')[2];
    this.root = root;
    this.gitDir = gitDir;
    this.head = header('oid') ?? '';
    this.branch = header('head') === '(detached)' ? undefined : header('head');
    this.settings = new Map(
      settings.map((entry) => [entry.split('\n', 1)[0] ?? '', entry.slice(entry.indexOf('\n') + 1)]),
    );
    if (this.head === '(initial)')
      throw new LastingFault('The repository has no commit yet. Commit the project first.');
    requireClean(status.filter((line) => line && !line.startsWith('#')));
  }

  get isPartial(): boolean {
    return [...this.settings.keys()].some((key) => /^remote\..*\.promisor$|^extensions\.partialclone$/.test(key));
  }

  /** Moves the files and `HEAD`, so that the job's next steps see the release, and makes the tags with them. No hook runs. */
  async moveTo(commit: string, { detaches = false, tags = {} }: Move = {}): Promise<void> {
    if (commit === this.head && Object.keys(tags).length === 0) return;
    const options = { cwd: this.root, asUser: true };
    const moveFiles = (from: string, to: string): Promise<string> => git(['read-tree', '-m', '-u', from, to], options);
    const updateRef = ['update-ref', ...(detaches ? ['--no-deref'] : []), '-m', 'expeditor release', '--stdin'];
    const moved = moveFiles(this.head, commit);
    try {
      const refs = { HEAD: `${commit} ${this.head}`, ...tags };
      await updateRefsAfter(moved, refs, (input) => git(updateRef, { ...options, input }));
    } catch (error) {
      // With a ref that is locked, the files would stay as changes of nobody's, and stop the next try.
      if (await succeeds(moved)) await moveFiles(commit, this.head);
      throw error;
    }
    this.head = commit;
  }
}

function requireClean(changes: string[]): void {
  if (changes.length === 0) return;
  // A line has eight fields before its path, or ten for a file in conflict.
  const paths = changes.map((line) =>
    line
      .split(' ')
      .slice(line.startsWith('u') ? 10 : 8)
      .join(' '),
  );
  const more = paths.length > MOST_NAMED ? ` and ${paths.length - MOST_NAMED} more` : '';
  throw new LastingFault(
    `The work tree has uncommitted changes, in ${paths.slice(0, MOST_NAMED).join(', ')}${more}. ` +
      'A release holds only what is committed, so commit or stash them first. Nothing was changed.',
  );
}

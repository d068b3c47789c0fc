import { mkdtemp, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { BOT_EMAIL, OBVIOUS_FIX } from '../../release/repositories/commit-message.ts';
import { type Answer, answerCalls, CALLER } from '../../services/scripts/script-calls.ts';

/**
 * Each function is a subshell with shell options of its own, so it works under any of the script's and changes none.
 * Whatever needs a secret of the server's is a call to the worker. Git runs here, with the script's own token.
 */
const FUNCTIONS = `${CALLER}
_expeditor_enter() {
  set +euaC
  trap - ERR
  _expeditor_function=\${FUNCNAME[1]}
}

_expeditor_fail() {
  echo "$_expeditor_function: $1" >&2
  exit 1
}

dco_safe_git_commit() (
  { set +x; } 2>/dev/null; _expeditor_enter
  [ -n "$1" ] || _expeditor_fail 'It takes a commit message.'
  if git diff --cached --quiet; then
    echo 'Nothing is staged, so nothing is committed.' >&2
    exit 0
  fi
  printf '%s\\n\\n%s\\n' "$1" '${OBVIOUS_FIX}' |
    git commit --signoff --file=-
)

open_pull_request() (
  { set +x; } 2>/dev/null; _expeditor_enter
  base=\${1:-$EXPEDITOR_RELEASE_BRANCH}
  branch=$(git branch --show-current) || exit
  case $branch in
    '' | "$base" | "$EXPEDITOR_RELEASE_BRANCH")
      _expeditor_fail 'The changes need a branch of their own. Make one with git checkout -b, and commit to it.' ;;
  esac
  base_tip=$(_expeditor_fetch "$base") || _expeditor_fail "The base branch $base cannot be fetched. Check its name."
  if git merge-base --is-ancestor HEAD "$base_tip"; then
    echo "$branch has no commit that $base lacks, so no pull request is opened." >&2
    exit 0
  fi
  _expeditor_push "$branch" "$base_tip" || exit
  _expeditor_call open_pull_request "$branch" "$base" "$(git log -1 --format=%s)" "$(git log -1 --format=%b)"
)

_expeditor_fetch() {
  git fetch --quiet --no-tags origin "refs/heads/$1" && git rev-parse --verify FETCH_HEAD
}

# Replaces what an earlier run pushed to the branch, but never a person's commits.
_expeditor_push() {
  local ref=refs/heads/$1 base_tip=$2 pushed others
  pushed=$(git ls-remote origin "$ref") || return
  if [ -n "$pushed" ]; then
    pushed=$(_expeditor_fetch "$1") || return
    git diff --quiet "$pushed" HEAD -- && return
    others=$(git log --no-merges --format=%ce "$pushed" --not HEAD "$base_tip" -- |
      grep -Fvx -e '${BOT_EMAIL}' -e "$(git log -1 --format=%ce)")
    [ -z "$others" ] || _expeditor_fail "Someone else has committed to $1. Merge or delete that branch, then retry the run."
  fi
  git push --quiet --force-with-lease="$ref:$pushed" origin "HEAD:$ref"
}

get_github_file() (
  { set +x; } 2>/dev/null; _expeditor_enter
  _expeditor_call get_github_file "$@"
)

post_slack_message() (
  { set +x; } 2>/dev/null; _expeditor_enter
  _expeditor_call post_slack_message "$@"
)

post_discourse_release_announcement() (
  { set +x; } 2>/dev/null; _expeditor_enter
  _expeditor_fail 'Expeditor does not post to Discourse. Remove the call, or use the API of your forum from the script.'
)
`;

/** Does `work` with the environment that gives the functions to a script, and to every bash that it starts. */
export async function withShellFunctions<Result>(
  home: string,
  answer: Answer,
  work: (environment: Record<string, string>) => Promise<Result>,
): Promise<Result> {
  // It is new for each script, because an earlier one has had the run of the home.
  const directory = await mkdtemp(join(home, '.expeditor-'));
  const file = join(directory, 'functions.bash');
  await writeFile(file, FUNCTIONS);
  const stopAnswering = await answerCalls(directory, answer);
  try {
    // Bash expands the value as if it stood in double quotes.
    return await work({ BASH_ENV: file.replace(/[$`\\]/g, '\\$&') });
  } finally {
    await stopAnswering();
  }
}

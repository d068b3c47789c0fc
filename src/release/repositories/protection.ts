/** What lets the bot's push through each kind of protection. A refusal and the check's warning say the same. */
export const REMEDIES = {
  ruleset: 'Add the App to the ruleset\'s bypass list, with the mode "Always allow"',
  classic: "Let the App bypass the branch's protection rule",
  signatures: 'For signed commits, it is enough to set github.commit_via: api in the config',
};

/** Something on a branch that stands in the way of the bot's push. */
export interface Obstacle {
  kind: keyof typeof REMEDIES;
  /** False where GitHub does not tell whether the App may bypass it. */
  isCertain: boolean;
}

name: Expeditor
description: Releases what is due after a push, and tells on a pull request what merging it would release.
branding:
  icon: tag
  color: blue

inputs:
  token:
    description: The token for GitHub's API and for pushing. What the default one pushes or opens starts no other workflow.
    default: ${{ github.token }}
  app-id:
    description: The id of a GitHub App to act as, in place of the token.
  private-key:
    description: That App's private key.
  git-key:
    description: An SSH or OpenPGP private key that signs the commits and tags.
  git-key-passphrase:
    description: That key's passphrase, if it has one.
  git-email:
    description: A verified address of the account that has that key.
  git-name:
    description: That account's name, if not the bot's.
  directory:
    description: Where the repository is checked out, from the workspace.
    default: .
  only:
    description: The components to release, by name or path, with commas or line breaks between. The default is all.
  now:
    description: Whether to release whatever is pending, for a config that releases on a schedule or on request.
    default: "false"
  dry-run:
    description: Whether only to say what would be released.
    default: "false"
  repeat:
    description: Whether to run a script again that an earlier job was cut off in.
    default: "false"
  skip:
    description: Whether to go on without the step that an earlier job stopped at.
    default: "false"
  latest:
    description: Whether to finish a failed release with the scripts of the branch's tip.
    default: "false"

outputs:
  released:
    description: true if the list of releases has any, and otherwise false. It does not say that a staged package has been approved.
  releases:
    description: A JSON list of the releases, each with its component, path, previous, version and tag. A release is listed by the job that tags it, even if it is only staged, and again by a job that finishes the run that tagged it.
  version:
    description: The version of the last release in that list.
  tag:
    description: The tag of the last release in that list.
  pull-requests:
    description: A JSON list of the open release pull requests, each with its number, url and releases.

runs:
  using: node24
  main: action/main.mjs

export interface Repository {
  id: number;
  installationId: number;
  fullName: string;
  defaultBranch: string;
  cloneUrl: string;
  htmlUrl: string;
  private: boolean;
}

export interface ReleaseBranch {
  name: string;
  versionConstraint: string;
  /** The identifier of the prereleases that it makes, such as `rc`. */
  prerelease?: string | undefined;
}

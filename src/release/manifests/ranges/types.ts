/** How an ecosystem writes what versions of a package will do. */
export interface Ranges {
  /** `previous` is for a range that stands for whatever version the package had, as `workspace:*` does. */
  admits(range: string, version: string, previous: string): boolean;
  /** The same kind of range, starting at `version`. One that names no version comes back as it is. */
  raise(range: string, version: string): string;
}

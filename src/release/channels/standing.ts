import { compareNames } from './channels.ts';

export interface ChannelState {
  name: string;
  held: string | undefined;
  /** The versions that were rolled back out of it. */
  undone: string[];
}

/** How far the changes of a version have come. A later version holds them too. */
export interface ChannelReach {
  /** The furthest channel that has them, if any has. */
  reached: string | undefined;
  /** The channels that had them until a rollback. */
  left: string[];
}

/** `channels` are in their order. */
export function standingOf(version: string, channels: ChannelState[]): ChannelReach {
  const holdsIt = (other: string | undefined): boolean => (compareNames(other, version) ?? -1) >= 0;
  return {
    reached: channels.findLast(({ held }) => holdsIt(held))?.name,
    left: channels.filter(({ held, undone }) => !holdsIt(held) && undone.some(holdsIt)).map(({ name }) => name),
  };
}

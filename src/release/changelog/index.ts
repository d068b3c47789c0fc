export { addMarkers, hasMarkers } from './marked/add-markers.ts';
export { rolloverChangelog } from './marked/rollover.ts';
export { notesFor, releaseNotes } from './notes.ts';
export type { ChangelogEdit, ChangelogSettings } from './types.ts';
export { numbersOf, updateChangelog } from './update.ts';

import { findListings } from '../../../src/release/changelog/listing.ts';

/** Where a changelog has an item for one pull request. */
export const findListing = (text, number, settings) => findListings(text, [{ number, commit: '' }], settings)[0];

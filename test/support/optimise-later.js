// A test runs much code a few thousand times, which is enough for Node 20 to optimise it and too few to repay that.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { setFlagsFromString } from 'node:v8';

export const OPTIMISE_LATER = process.versions.node.startsWith('20.') ? ['--interrupt-budget=1000000'] : [];

// A server that had the flag from its start would refuse the compiled code that the build has saved.
subscribe('http.server.request.start', function atFirstRequest(_request, channel) {
  unsubscribe(channel, atFirstRequest);
  for (const flag of OPTIMISE_LATER) setFlagsFromString(flag);
});

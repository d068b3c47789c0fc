import { once } from 'node:events';
import { createServer } from 'node:net';
import { createInterface } from 'node:readline';

/** Hears from scripts each time that they run. It uses the network, since a sandboxed script can write no file. */
export async function startWitness() {
  const server = createServer((socket) => {
    socket.on('error', () => undefined);
    createInterface(socket)
      .on('error', () => undefined)
      .once('line', async (line) => {
        witness.heard.push(line);
        await witness.hold(line);
        // The script may have been killed meanwhile.
        if (socket.writable) socket.end('\n');
      });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const witness = {
    heard: [],
    /** The script goes on once this has returned. */
    hold: async (_line) => undefined,
    /** A line of bash that says `words`, which may name variables. */
    say: (words) => `exec 9<>/dev/tcp/127.0.0.1/${server.address().port}; echo "${words}" >&9; read -r -u 9\n`,
    close: () => void server.close(),
  };
  return witness;
}

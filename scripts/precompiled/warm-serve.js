import { warm } from './warm.js';

// A build should not wait for a database or listen on a port. With a file for its data directory, the server loads its
// code and then stops.
await warm('serve', { '.env': 'EXPEDITOR_DATA_DIR=file\n', file: '' });

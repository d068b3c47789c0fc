import { createServer } from 'node:http';
import { createRequire } from 'node:module';

const { version } = createRequire(import.meta.url)('../package.json');
const { HOST = '127.0.0.1', PORT = '8080' } = process.env;

const server = createServer((_request, response) => response.end(`Hello from greeter ${version}\n`));
server.listen(Number(PORT), HOST, () => console.log(`Listening on http://${HOST}:${server.address().port}`));

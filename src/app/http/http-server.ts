import { createServer, type RequestListener, type Server } from 'node:http';

export const UPLOADS = '/api/v1/artifacts/upload';

const REQUEST_MS = 300_000;
const UPLOAD_MS = 3_600_000;

/** Node has one limit for how long any request may take to arrive. That suits uploads, and the rest get their own. */
export function createHttpServer(listener: RequestListener): Server {
  return createServer({ requestTimeout: UPLOAD_MS }, (request, response) => {
    if (!request.url?.startsWith(`${UPLOADS}?`)) {
      const timer = setTimeout(() => request.complete || request.destroy(), REQUEST_MS).unref();
      response.once('close', () => clearTimeout(timer));
    }
    listener(request, response);
  });
}

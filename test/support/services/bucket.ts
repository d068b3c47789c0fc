import S3rver from 's3rver';

/** An S3 server with one empty bucket. */
export async function startBucket(directory) {
  const server = new S3rver({
    address: '127.0.0.1',
    port: 0,
    silent: true,
    directory,
    configureBuckets: [{ name: 'releases' }],
  });
  const { port } = await server.run();
  return {
    settings: {
      S3_ENDPOINT: `http://127.0.0.1:${port}`,
      S3_BUCKET: 'releases',
      S3_PREFIX: 'expeditor/store',
      S3_ACCESS_KEY_ID: 'S3RVER',
      S3_SECRET_ACCESS_KEY: 'S3RVER',
    },
    close() {
      server.httpServer.closeAllConnections();
      return server.close();
    },
  };
}

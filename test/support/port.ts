import { once } from 'node:events';
import { createServer } from 'node:net';
import { listenOn } from '../../lib/local/listener.ts';

export async function freePort() {
  const server = createServer();
  const port = await listenOn(server, 0);
  await once(server.close(), 'close');
  return port;
}

import { once } from 'node:events';
import { createServer as createHttpServer, type IncomingMessage, type ServerResponse } from 'node:http';
import {
  createServer as createHttp2Server,
  type Http2ServerRequest,
  type Http2ServerResponse,
} from 'node:http2';
import { createServer, type Server, type Socket } from 'node:net';

export const LOOPBACK = '127.0.0.1';

export interface Listener {
  url: string;
  close(): Promise<void>;
}

/** Resolves with the port, which is a free one for 0. */
export async function listenOn(server: Server, port: number, host = LOOPBACK): Promise<number> {
  await once(server.listen(port, host), 'listening').catch((error) => {
    throw error.code === 'EADDRINUSE'
      ? new Error(`Port ${port} is in use: stop what has it, or give another with --port`)
      : error;
  });
  const address = server.address();
  return typeof address === 'object' && address ? address.port : port;
}

/** One loopback port for HTTP/1.1 and for the cleartext HTTP/2 that Kinesis clients use by default. */
export async function listen(
  port: number,
  onRequest: (request: IncomingMessage, response: ServerResponse) => void,
  onHttp2Request: (request: Http2ServerRequest, response: Http2ServerResponse) => void,
): Promise<Listener> {
  // Never closing an idle connection spares clients the race of reusing one just as it closes.
  const http = createHttpServer({ keepAliveTimeout: 0 }, onRequest);
  const http2 = createHttp2Server(onHttp2Request);
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket);
    socket.on('close', () => sockets.delete(socket)).on('error', () => socket.destroy());
    socket.once('readable', () => {
      const start: Buffer | null = socket.read();
      if (start === null) return;
      socket.unshift(start);
      (start.subarray(0, 3).toString() === 'PRI' ? http2 : http).emit('connection', socket);
    });
  });
  return {
    url: `http://${LOOPBACK}:${await listenOn(server, port)}`,
    async close() {
      for (const socket of sockets) socket.destroy();
      await once(server.close(), 'close');
    },
  };
}

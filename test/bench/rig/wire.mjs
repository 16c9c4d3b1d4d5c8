import { once } from 'node:events';
import { createServer } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';

const decodeBytes = (key, value) => (key === 'B' || key === 'Data' ? Buffer.from(value, 'base64') : value);
const encodeBytes = (key, value) => (key === 'B' ? Buffer.from(value).toString('base64') : value);

function jsonCall(target, body) {
  return {
    name: target.split('.').at(-1),
    input: JSON.parse(body, decodeBytes),
    textOf: (output) => JSON.stringify(output, encodeBytes),
  };
}

function snsCall(body) {
  const { Action: name, ...input } = Object.fromEntries(new URLSearchParams(body));
  const entries = [];
  for (let number = 1; `PublishBatchRequestEntries.member.${number}.Id` in input; number++) {
    const prefix = `PublishBatchRequestEntries.member.${number}`;
    entries.push({ Id: input[`${prefix}.Id`], Message: input[`${prefix}.Message`] });
  }
  const members = entries.map(({ Id }) => `<member><Id>${Id}</Id><MessageId>${Id}</MessageId></member>`);
  const result =
    name === 'Publish' ? '<MessageId>id</MessageId>' : `<Successful>${members.join('')}</Successful>`;
  return {
    name,
    input: name === 'Publish' ? input : { TopicArn: input.TopicArn, PublishBatchRequestEntries: entries },
    textOf: () => `<${name}Response><${name}Result>${result}</${name}Result></${name}Response>`,
  };
}

function callOf({ method, url, headers }, body) {
  if (headers['x-amz-target']) return jsonCall(headers['x-amz-target'], String(body));
  if (method === 'POST') return snsCall(String(body));
  return { name: 'PutObject', input: { Key: url.replace(/^\/[^/]+\//, ''), Body: body }, textOf: () => '' };
}

/** Serves the cloud to real SDK clients. With `hasLatency`, each answer takes as long as the cloud says. */
export async function serve(cloud, { hasLatency = false } = {}) {
  const server = createServer({ keepAliveTimeout: 0, noDelay: true }, async (request, response) => {
    const startedMs = performance.now();
    const { name, input, textOf } = callOf(request, await buffer(request));
    const { output, error, latencyMs } = cloud.call('evaluate', name, input);
    const text = error ? JSON.stringify({ __type: error.name, message: error.message }) : textOf(output);
    // The assumed latency includes the time that this server has taken to answer.
    if (hasLatency) await sleep(Math.max(0, startedMs + latencyMs - performance.now()));
    // The real date would make a client on the simulated clock correct for skew.
    response.sendDate = false;
    response.statusCode = error ? 400 : 200;
    response.end(text);
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    endpoint: `http://127.0.0.1:${server.address().port}`,
    close() {
      server.close();
      server.closeAllConnections();
    },
  };
}

import { subscribe, unsubscribe } from 'node:diagnostics_channel';

const CHANNEL = 'http.server.request.start';

/** Notes each AWS call that a Lambda makes to a server in this process, without disturbing it. */
export function recordCalls(context) {
  const requests = [];
  const note = ({ request }) => {
    const [, role, service] =
      /Credential=(\w+)\/\d+\/[\w-]+\/(\w+)\//.exec(request.headers.authorization ?? '') ?? [];
    if (!role || role === 'local') return;
    const chunks = [];
    const push = request.push.bind(request);
    request.push = (chunk) => {
      if (chunk) chunks.push(chunk);
      else requests.push({ role, service, request, body: Buffer.concat(chunks).toString() });
      return push(chunk);
    };
  };
  subscribe(CHANNEL, note);
  context.onTestFinished(() => void unsubscribe(CHANNEL, note));
  return () =>
    requests.map(({ role, service, request: { method, url, headers }, body }) => {
      if (service === 's3')
        return {
          role,
          service,
          name: `${method[0]}${method.slice(1).toLowerCase()}Object`,
          input: { path: decodeURIComponent(url.split('?')[0]) },
        };
      const input = service === 'sns' ? Object.fromEntries(new URLSearchParams(body)) : JSON.parse(body);
      return { role, service, name: input.Action ?? headers['x-amz-target'].split('.').at(-1), input };
    });
}

// A model on loopback, to try the plumbing with. Its weights are made up, and fitted to no patients.
//   node examples/model/server.mjs &
//   npx psdl-alerts dev --config examples/model/pipeline.yaml --simulate
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';

/** A logistic function of the shock index and of how fast the patient breathes. */
function riskOf({ HR, SBP, RR }) {
  const logit = -2.5 + 6 * (HR / SBP - 0.7) + 0.15 * (RR - 16);
  return Number((1 / (1 + Math.exp(-logit))).toFixed(3));
}

const server = createServer(async (request, response) => {
  const score = await json(request)
    .then(({ inputs }) => riskOf(inputs))
    .catch(() => Number.NaN);
  response
    .writeHead(Number.isNaN(score) ? 400 : 200, { 'content-type': 'application/json' })
    .end(JSON.stringify({ score }));
});
server.listen(Number(process.env.PORT ?? 8471), '127.0.0.1', () =>
  console.log(`http://127.0.0.1:${server.address().port}`),
);

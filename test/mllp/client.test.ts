import { join } from 'node:path';
import { expect, it } from 'vitest';
import { loadRules } from '../../lib/config/load.ts';
import { cli, run, startCli } from '../support/cli.ts';
import { pythonWith } from '../support/python.ts';
import { pipelineWith } from '../support/rules.ts';
import { describeShared, sharedPath } from '../support/shared.ts';
import { stackFor } from '../support/stack.ts';
import { identitiesOf, settled } from '../support/timeline.ts';

describeShared("python-hl7's MLLP client", () => {
  it('delivers a stream of 1,013 messages, which give the alerts that a replay does', async (context) => {
    const file = sharedPath('data/feeds/hl7/simhospital-stream-1013.hl7');
    const config = pipelineWith({
      rule: 'last(Cr) > 1.2',
      signals: { creatinine: { codes: ['tt-0003-01'] } },
    });
    const stack = await stackFor(context, loadRules(config).plan);
    const listener = startCli(['mllp', '--json', '--port', '0', '--endpoint', stack.description.endpoint]);
    await expect.poll(() => listener.stdout).toContain('\n');

    const client = join(await pythonWith('hl7==0.4.5'), 'mllp_send');
    const { code, stdout, stderr } = await run(client, [
      '--loose',
      '--file',
      file,
      '--port',
      String(JSON.parse(listener.stdout).port),
      '127.0.0.1',
    ]);
    expect(code, stderr).toBe(0);
    expect(stdout.match(/MSA\|AA\|/g)).toHaveLength(1013);
    await expect
      .poll(async () => new Set((await stack.audit('record')).map((line) => line.sequence_number)).size, {
        interval: 2000,
      })
      .toBe(1013);

    const expected = settled((await cli(['replay', config, file, '--order', 'arrival', '--json'])).lines);
    expect(expected.length).toBeGreaterThan(10);
    await expect.poll(() => identitiesOf(settled(stack.alerts))).toEqual(identitiesOf(expected));
  }, 300_000);
});

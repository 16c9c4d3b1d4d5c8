import { readdirSync, readFileSync } from 'node:fs';
import { Ajv } from 'ajv';
import { beforeAll, expect, it } from 'vitest';
import { parse } from 'yaml';
import { cli, run } from '../support/cli.ts';
import { folderWith } from '../support/rules.ts';
import { everything } from '../support/template.ts';

const path = folderWith({});
const read = (file) => parse(readFileSync(file, 'utf8'));
beforeAll(() => cli(['init', path()]));

it('writes a project that checks, tests and synthesizes as it stands', async () => {
  const options = { cwd: path(), env: { CDK_OUTDIR: path('cdk.out') } };
  expect(await cli(['check', 'pipeline.yaml', '--strict'], options)).toMatchObject({ code: 0, stderr: '' });
  expect((await cli(['test'], options)).code).toBe(0);
  const [, app] = read(path('cdk.json')).app.split(' ');
  expect((await run(process.execPath, [app], options)).code).toBe(0);
  expect(readdirSync(path('cdk.out'))).toContain('PsdlAlerts.template.json');
});

it('overwrites nothing', async () => {
  expect(await cli(['init', path()])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('there already'),
  });
});

it('writes schemas that accept the shipped files, and no misspelt key', () => {
  const library = readdirSync('scenarios').map((name) => `scenarios/${name}`);
  for (const [name, files] of Object.entries({
    scenario: library.filter((file) => !file.includes('.test.')),
    test: library.filter((file) => file.includes('.test.')),
    pipeline: ['pipeline.yaml', 'examples/production/pipeline.yaml', everything()],
  })) {
    const validate = new Ajv({ strict: false, validateFormats: false }).compile(
      read(path(`schemas/${name}.schema.json`)),
    );
    for (const file of files) {
      validate(read(file));
      expect(validate.errors, file).toBeNull();
      expect(validate({ ...read(file), scenaro: 1 }), file).toBe(false);
    }
  }
});

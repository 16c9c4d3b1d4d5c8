import { expect, it } from 'vitest';
import { upsert } from '../../lib/connectors/postgres-out.ts';
import { loadRules } from '../../lib/index.ts';
import { recordCalls } from '../support/calls.ts';
import { forbiddenCalls } from '../support/iam.ts';
import { pipelineWith } from '../support/rules.ts';
import { stackFor, vitals } from '../support/stack.ts';
import { templateOf } from '../support/template.ts';
import { startPostgres, USER } from './servers.ts';

const postgres = await startPostgres();
const { query } = postgres;
const rowsOf = (text) => query(text).catch(() => []);
const [HEART_RATE, LACTATE] = [3027018, 3047181];

const names = {
  resource: 'Patient',
  where: [{ path: 'active' }],
  select: [
    {
      column: [
        { name: 'id', path: 'getResourceKey()' },
        { name: 'births', path: 'multipleBirth', type: 'integer' },
      ],
    },
    {
      forEach: 'name',
      column: [
        { name: 'family', path: 'family' },
        { name: 'given', path: 'given', collection: true },
      ],
    },
  ],
};
const patient = (versionId, families, more) => ({
  resourceType: 'Patient',
  id: 'p1',
  meta: { versionId },
  active: true,
  name: families.map((family) => ({ family, given: ['A', 'B'] })),
  ...more,
});

/** A schema with OMOP's tables, and a stack with every connector on it. */
async function connected(context, schema, before = '') {
  await query(`CREATE SCHEMA ${schema};
    CREATE TABLE ${schema}.concept AS SELECT 8840 AS concept_id, 'mg/dL' AS concept_code;
    CREATE TABLE ${schema}.measurement (
      measurement_id bigserial PRIMARY KEY, person_id bigint, measurement_concept_id integer, value_as_number numeric,
      measurement_datetime timestamp DEFAULT (clock_timestamp() AT TIME ZONE 'Asia/Tokyo'), measurement_date date,
      unit_concept_id integer, unit_source_value text, operator_concept_id integer); ${before}`);
  const element = (concept_id, unit) => ({
    table: 'measurement',
    value_field: 'value_as_number',
    filter: { concept_id },
    unit,
  });
  const dataset = {
    psdl_version: '0.5',
    dataset: { name: 'omop', version: '1.0.0' },
    data_model: 'omop',
    conventions: { schema, timezone: 'Asia/Tokyo' },
    elements: { heart_rate: element(HEART_RATE, '/min'), lactate: element(LACTATE, 'mmol/L') },
  };
  const config = pipelineWith({
    rule: 'last(HR) > 130 OR last(Lact) > 4',
    files: { 'omop.yaml': dataset, 'names.json': JSON.stringify(names) },
    dataset: 'omop.yaml',
    connections: { db: { type: 'postgres', secret: 'db', ca: 'ca' } },
    sources: { omop: { connection: 'db', every: '1s' } },
    sinks: {
      alerts: { connection: 'db', table: `${schema}.alerts` },
      audit: { connection: 'db', table: `${schema}.audit`, send: 'audit' },
    },
    views: { names: { connection: 'db', file: 'names.json', table: `${schema}.names` } },
  });
  const secrets = {
    db: JSON.stringify({ ...USER, host: 'localhost', port: postgres.port, dbname: 'postgres' }),
    ca: JSON.stringify({ certificate: postgres.certificate }),
  };
  const stack = await stackFor(context, loadRules(config).plan, { secrets });
  const insert = (person, value) =>
    `INSERT INTO ${schema}.measurement (person_id, measurement_concept_id, value_as_number) VALUES (${person}, ${HEART_RATE}, ${value})`;
  return {
    ...stack,
    config,
    insert,
    alerted: () => stack.alerts.map(({ patient_id, status }) => `${patient_id} ${status}`).sort(),
  };
}

it('misses no row that commits late, even from a subtransaction, and sends none twice meanwhile', async (context) => {
  const { insert, alerted, audit } = await connected(context, 'late');
  await query(insert(1, 150));
  await expect.poll(alerted).toEqual(['1 firing']);
  const slow = await postgres.connect();
  await slow.query(`BEGIN; SAVEPOINT part; ${insert(2, 150)}; RELEASE part`);
  for (const [person, count] of [
    [3, 2],
    [4, 3],
  ]) {
    await query(insert(person, 150));
    await expect.poll(alerted).toHaveLength(count);
  }
  await slow.query('COMMIT');
  await slow.end();
  await expect.poll(alerted).toEqual(['1 firing', '2 firing', '3 firing', '4 firing']);
  await expect.poll(() => audit('record')).toHaveLength(4);
  await query('UPDATE late.measurement SET value_as_number = 70 WHERE person_id = 1');
  await expect.poll(alerted).toContain('1 retracted');
});

it("reads only the backfill at first, in pages, and each row in its own unit and the spec's zone", async (context) => {
  const { alerts, audit } = await connected(
    context,
    'pages',
    `INSERT INTO pages.measurement (person_id, measurement_concept_id, value_as_number, measurement_datetime)
       SELECT n % 10, ${HEART_RATE}, 70, now() AT TIME ZONE 'Asia/Tokyo' - n * interval '1 s' FROM generate_series(1, 12000) AS n
       UNION ALL SELECT 11, ${HEART_RATE}, 150, now() AT TIME ZONE 'Asia/Tokyo' - interval '25 h';
     INSERT INTO pages.measurement (person_id, measurement_concept_id, value_as_number, unit_concept_id, operator_concept_id)
       VALUES (9007199254740993, ${LACTATE}, 45.04, 8840, 4172704), (12, ${LACTATE}, 18, 8840, NULL)`,
  );
  await expect
    .poll(async () => (await audit('record')).reduce((sum, { events }) => sum + events, 0))
    .toBe(12_002);
  await expect
    .poll(() => alerts)
    .toMatchObject([
      {
        patient_id: '9007199254740993',
        evidence: { readings: { Lact: [{ value: expect.closeTo(5, 1), bound: '>' }] } },
      },
    ]);
  expect(Math.abs(Date.parse(alerts[0].fired_at) - Date.now())).toBeLessThan(3_600_000);
  expect(await audit('late')).toEqual([]);
});

it('keeps the highest revision of an alert, whatever comes again, with hostile text as text', async () => {
  const sink = {
    send: 'alerts',
    into: 'direct',
    connection: { url: postgres.url, secret: null, caSecret: null },
  };
  const patient_id = "'); DROP TABLE direct; --\0\ud800\\u0000";
  const alert = (revision, status) => JSON.stringify({ id: 'a', revision, status, patient_id });
  await upsert(sink, [alert(2, 'resolved'), alert(1, 'firing'), alert(2, 'resolved')]);
  await upsert(sink, [alert(1, 'firing')]);
  expect(await query('SELECT status, patient_id FROM direct')).toEqual([
    { status: 'resolved', patient_id: "'); DROP TABLE direct; --\ufffd\ufffd\\u0000" },
  ]);
});

it('keeps a view at the newest version of each resource, and dead-letters one that does not fit', async (context) => {
  const callsSoFar = recordCalls(context);
  const { put, deadLetters, config, insert } = await connected(context, 'viewed');
  const families = async () =>
    (await rowsOf('SELECT family FROM viewed.names ORDER BY family')).map(({ family }) => family);
  await put(patient('9', ['One', 'Two']));
  await expect.poll(families).toEqual(['One', 'Two']);
  await put(patient('10', ["O'Ten"]));
  await expect
    .poll(() => rowsOf('SELECT id, family, given FROM viewed.names'))
    .toEqual([{ id: 'p1', family: "O'Ten", given: ['A', 'B'] }]);
  const bad = patient('1', ['Bad'], { id: 'p3', multipleBirthBoolean: true });
  await put({
    resourceType: 'Bundle',
    entry: [patient('9', ['Old']), patient('1', ['Other'], { id: 'p2' }), bad].map((resource) => ({
      resource,
    })),
  });
  await expect.poll(families).toEqual(["O'Ten", 'Other']);
  await expect.poll(deadLetters).toMatchObject([{ cause: 'view_failed' }]);
  await put(patient('11', ['Gone'], { active: false }));
  await put({ resourceType: 'Bundle', entry: [{ request: { method: 'DELETE', url: 'Patient/p2' } }] });
  await expect.poll(families).toEqual([]);

  await query(insert(1, 150));
  await expect
    .poll(() => rowsOf("SELECT 1 FROM viewed.audit JOIN viewed.alerts ON line->>'id' = alerts.id"))
    .toHaveLength(1);
  expect(await forbiddenCalls(callsSoFar(), templateOf(config).json)).toEqual([]);
});

it('pages while the database is out, and loses nothing on any path', async (context) => {
  const { put, insert, alerted, logs } = await connected(context, 'outage');
  await query(insert(1, 150));
  await expect.poll(alerted).toEqual(['1 firing']);
  await postgres.stop();
  await put(vitals('2', { heart_rate: 150 }));
  await put(patient('1', ['During']));
  await expect.poll(alerted).toEqual(['1 firing', '2 firing']);
  for (const doing of [
    'polling omop',
    'writing to the sink alerts',
    'writing to the sink audit',
    'an invocation',
  ])
    await expect.poll(() => logs.join()).toContain(`Failed ${doing}`);
  await postgres.start();
  await query(insert(3, 150));
  const slowly = { timeout: 90_000 };
  await expect.poll(() => rowsOf('SELECT patient_id FROM outage.alerts'), slowly).toHaveLength(3);
  await expect.poll(() => rowsOf('SELECT family FROM outage.names'), slowly).toEqual([{ family: 'During' }]);
  await expect.poll(() => rowsOf("SELECT 1 FROM outage.audit WHERE type = 'alert'"), slowly).toHaveLength(3);
  expect(logs.join()).not.toContain(USER.password);
});

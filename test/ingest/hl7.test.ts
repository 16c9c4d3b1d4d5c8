import { expect, it } from 'vitest';
import { decode } from '../../lib/index.ts';
import { hl7, obx, pid } from '../support/messages.ts';
import { rulesWith } from '../support/rules.ts';

const result = (...segments) => hl7('ORU^R01', [pid(), 'OBR|1||F1|X|||20240301115500', ...segments]);
const potassium = (value, options) => obx('2823-3^K^LN', value, 'mmol/L', options);
const adt = (trigger, ...segments) => decode(hl7(`ADT^${trigger}`, [pid(), ...segments])).events;
const PV1 = 'PV1|1|I|ICU^4^B';

it('reads a result with its source, facility and message id', () => {
  expect(decode(result(potassium('6.2'))).events).toMatchObject([
    {
      patient_id: 'P1',
      timestamp: '2024-03-01T11:55:00.000Z',
      signal_type: 'potassium',
      value: 6.2,
      source: 'LAB',
      facility: 'WEST',
      message_id: 'M1',
      message_type: 'ORU^R01',
    },
  ]);
});

it.each([
  ['LF', (text) => text.replaceAll('\r', '\n')],
  ['CRLF and a byte-order mark', (text) => `\ufeff${text.replaceAll('\r', '\r\n')}`],
  ['other delimiters', (text) => text.replaceAll('|', '#').replaceAll('^', '$')],
  ['a batch', (text) => `FHS|^~\\&\rBHS|^~\\&\r${text}BTS|1\rFTS|1\r`],
  [
    'a note with a line break and an unclosed escape',
    (text) => text.replace('OBX', 'NTE|1||one\ntwo \\X\rOBX'),
  ],
])('reads the same with %s', (_, change) => {
  const text = result(potassium('6.2'));
  expect(decode(change(text))).toEqual(decode(text));
});

it.each([
  [potassium('=^4.1', { type: 'SN' }), [{ value: 4.1 }]],
  [potassium('>^10', { type: 'SN' }), [{ value: 10, bound: '>' }]],
  [potassium('^1^:^2', { type: 'SN' }), []],
  [potassium('4', { status: 'X' }), []],
  [potassium('4', { status: 'R' }), [{ value: 4 }]],
  [potassium('4', { status: 'W' }), [{ status: 'withdrawn', result_id: 'F1/2823-3' }]],
  [potassium('4', { time: '202403010700-0330' }), [{ timestamp: '2024-03-01T10:30:00.000Z' }]],
  [obx('6690-2^^LN', '12', '10\\S\\9/L'), [{ value: 12 }]],
  [
    obx('150456^MDC_PULS_OXIM_SAT_O2^MDC', '91', '262688^MDC_DIM_PERCENT^MDC'),
    [{ signal_type: 'oxygen_saturation' }],
  ],
  [obx('local-7^Heart rate^L', '80', '/min'), []],
])('reads %s', (segment, events) => expect(decode(result(segment)).events).toMatchObject(events));

it("takes a device's time from the parent OBX", () => {
  const parent = obx('69965^^MDC', '', '', { subId: '1.0.1', time: '20240301113000', status: 'X' });
  const child = obx('147842^^MDC', '61', '/min', { subId: '1.0.1.1', status: 'R' });
  expect(decode(result(parent, child)).events).toMatchObject([{ timestamp: '2024-03-01T11:30:00.000Z' }]);
});

it('chooses the patient id by authority, then by type, then by place', () => {
  const idIn = (ids, rules) =>
    decode(hl7('ORU^R01', [`PID|1||${ids}`, potassium('4')]), rules).events[0].patient_id;
  const ids = '""~007^^^NHS^NH~42^^^H^MR';
  expect(idIn(ids, rulesWith({ rule: 'exists(HR)', input: { patient_authority: 'NHS' } }))).toBe('007');
  expect([idIn(ids), idIn('""~007~8')]).toEqual(['42', '007']);
});

it('reads admission, transfer, discharge, their cancellations and merges, and never a name', () => {
  expect(adt('A01', PV1)).toMatchObject([
    { attributes: { age: 69, sex: 'F', unit: 'ICU', location: 'ICU-4-B', discharged: false } },
    { signal_type: 'admission', value: 1 },
  ]);
  expect(JSON.stringify(adt('A08', PV1))).not.toContain('Example');
  expect(adt('A02', 'PV1|1|I|CCU')).toMatchObject([{ attributes: { unit: 'CCU' } }]);
  expect(adt('A03', PV1)).toMatchObject([{ attributes: { discharged: true } }]);
  expect(adt('A13', PV1)).toMatchObject([{ attributes: { discharged: false } }]);
  expect(adt('A11', PV1)[1]).toMatchObject({ signal_type: 'admission', status: 'withdrawn' });
  expect(adt('A40', 'MRG|OLD^^^H^MR')).toMatchObject([{ patient_id: 'OLD', merged_into: 'P1' }]);
  expect(adt('A40', 'MRG|P1^^^H^MR')).toEqual([]);
});

it('counts an order, and takes a cancelled one back', () => {
  const order = (control) =>
    decode(hl7('OML^O21', [pid(), `ORC|${control}|O1`, 'OBR|1|O1||2524-7^^LN'])).events;
  expect(order('NW')).toMatchObject([
    { signal_type: 'service_request', value: 1 },
    { signal_type: 'lab_order', value: 1 },
  ]);
  expect(order('CA')).toMatchObject([{ status: 'withdrawn' }, { status: 'withdrawn', result_id: 'O1' }]);
});

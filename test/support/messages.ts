const compact = (iso) => `${iso.replace(/\D/g, '').slice(0, 14)}+0000`;

/** An HL7 v2 message from its type and segments. The header's time is 12:00 UTC on 1 March 2024. */
export function hl7(type, segments, { time = '20240301120000+0000', id = 'M1' } = {}) {
  return [`MSH|^~\\&|LAB|WEST|APP|H|${time}||${type}|${id}|P|2.5`, ...segments, ''].join('\r');
}

export const pid = (id = 'P1') => `PID|1||${id}^^^H^MR||Example^Test||19540302|F`;

export function obx(code, value, unit, { type = 'NM', status = 'F', time = '', subId = '' } = {}) {
  return `OBX|1|${type}|${code}|${subId}|${value}|${unit}|||||${status}|||${time}`;
}

export function oru(patientId, iso, code, value, unit) {
  return hl7('ORU^R01', [pid(patientId), 'OBR|1||F1|X', obx(`${code}^^LN`, value, unit)], {
    time: compact(iso),
  });
}

export function observation(patientId, iso, code, value, unit, more) {
  return {
    resourceType: 'Observation',
    status: 'final',
    code: { coding: [{ system: 'http://loinc.org', code }] },
    subject: { reference: `Patient/${patientId}` },
    effectiveDateTime: iso,
    valueQuantity: { value, system: 'http://unitsofmeasure.org', code: unit },
    ...more,
  };
}

/** An alert as the engine would send it. */
export function alertOf(more) {
  return {
    id: 'a1',
    revision: 1,
    status: 'firing',
    patient_id: 'MRN-0012345',
    scenario: 'Test',
    scenario_version: '1.0.0',
    scenario_hash: 'h',
    rule: 'alarm',
    severity: 'high',
    since: '2025-01-01T00:00:00.000Z',
    fired_at: '2025-01-01T00:00:00.000Z',
    resolved_at: null,
    reason: null,
    evidence: {
      condition: 'rise > 20',
      description: 'Heart rate is rising',
      recommendation: 'See the patient',
      trends: { rise: 25 },
      logic: {},
      readings: { HR: [{ timestamp: '2025-01-01T00:00:00.000Z', value: 135 }] },
      attributes: {},
      unknown_attributes: [],
    },
    ...more,
  };
}

# An example. A site must validate it on its own patients before anyone is paged by it.
psdl_version: "0.5"
scenario:
  name: qSOFA
  version: "1.0.0"
  description: The quick Sequential Organ Failure Assessment
audit:
  intent: Pick out adults with infection who are likely to do badly
  rationale: Two of its three signs go with a much higher risk of death
  provenance: { type: guideline, reference: "Sepsis-3, JAMA 2016" }
population:
  include:
    - age >= 18
signals:
  RR: { ref: respiratory_rate, expected_unit: /min }
  SBP: { ref: systolic_blood_pressure, expected_unit: mmHg }
  GCS: { ref: glasgow_coma_scale }
  ACVPU: { ref: acvpu }
logic:
  fast_breathing: last(RR) >= 22
  low_pressure: last(SBP) <= 100
  altered_mind: last(GCS) < 15 OR last(ACVPU) > 0
  positive:
    when: (fast_breathing AND low_pressure) OR (altered_mind AND (fast_breathing OR low_pressure))
    severity: high
    description: qSOFA is 2 or more
    recommendation: Look for infection and organ dysfunction

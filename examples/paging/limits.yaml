# Plain monitor limits, to show what the paging controls do. They are no clinical advice.
psdl_version: "0.5"
scenario: { name: Monitor_Limits, version: "1.0.0" }
audit:
  intent: Alarm when a vital sign leaves its limits
  rationale: This is how a bedside monitor alarms
  provenance: Example thresholds, not clinically validated
signals:
  HR: heart_rate
  RR: respiratory_rate
  SpO2: oxygen_saturation
logic:
  heart_rate: { when: "last(HR) > 120 OR last(HR) < 50", severity: medium }
  breathing: { when: "last(RR) > 24 OR last(RR) < 8", severity: medium }
  low_oxygen: { when: "last(SpO2) < 92", severity: medium }
  very_low_oxygen: { when: "last(SpO2) < 85", severity: critical }

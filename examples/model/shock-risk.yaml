psdl_version: "0.5"
scenario: { name: Shock_Risk, version: "1.0.0" }
audit:
  intent: Show a rule that joins a model's score to a vital sign
  rationale: A score is an ordinary signal, so the scenario does not know where it comes from
  provenance: An illustration, not for patients
signals:
  HR: heart_rate
  SBP: systolic_blood_pressure
  RR: respiratory_rate
  Risk: shock_risk
logic:
  likely_shock:
    when: last(Risk) >= 0.7 AND last(SBP) < 100
    severity: high
    description: The risk of shock is high, and the pressure is low
    recommendation: See the patient now

# With publish_outputs in the pipeline file, each minute's figures go to the outputs topic.
psdl_version: "0.5"
scenario:
  name: Heart_Rate_Windows
  version: "1.0.0"
  description: Each minute's average, least and greatest heart rate, and its class
audit:
  intent: Summarize and classify the heart rate minute by minute
  rationale: A minute's average is steadier than single readings from a monitor
  provenance: Example thresholds, not clinically validated
signals:
  HR: { ref: heart_rate, expected_unit: /min }
trends:
  avg_hr: { expr: "sma(HR, 1m, 1m)", unit: /min }
  min_hr: { expr: "min(HR, 1m, 1m)", unit: /min }
  max_hr: { expr: "max(HR, 1m, 1m)", unit: /min }
logic:
  tachycardia:
    when: avg_hr > 100
    severity: low
    description: The last minute's average heart rate was over 100
  bradycardia:
    when: avg_hr < 50
    severity: low
    description: The last minute's average heart rate was under 50
  normal: { when: "avg_hr >= 50 AND avg_hr <= 100" }
state:
  initial: normal
  states: [normal, tachycardia, bradycardia]
  transitions:
    - { from: normal, to: tachycardia, when: tachycardia }
    - { from: normal, to: bradycardia, when: bradycardia }
    - { from: tachycardia, to: normal, when: normal }
    - { from: tachycardia, to: bradycardia, when: bradycardia }
    - { from: bradycardia, to: normal, when: normal }
    - { from: bradycardia, to: tachycardia, when: tachycardia }
outputs:
  decision:
    class: { type: enum, values: [normal, tachycardia, bradycardia], from: state.current }
  features:
    avg_hr: { type: float, from: trends.avg_hr }
    min_hr: { type: float, from: trends.min_hr }
    max_hr: { type: float, from: trends.max_hr }
  evidence:
    window_start: { type: timestamp, expr: x_window_start() }
    window_end: { type: timestamp, expr: x_window_end() }

# An example. A site must validate it on its own patients before anyone is paged by it.
psdl_version: "0.5"
scenario:
  name: Monitor_Silent
  version: "1.0.0"
  description: A monitored patient whose heart rate has stopped coming
audit:
  intent: Notice a monitor that has gone silent
  rationale: No other rule can alert for a patient who sends nothing
  provenance: An example interval, not clinically validated
signals:
  HR: { ref: heart_rate }
trends:
  # An empty window has no greatest value. Nor has one of null readings, as from a lead that is off.
  heard: x_coalesce(0 * max(HR, 30m) + 1, 0)
logic:
  silent:
    when: exists(HR) AND heard == 0
    severity: medium
    description: No heart rate has come for 30 minutes
    recommendation: See the patient, and check the leads and the monitor

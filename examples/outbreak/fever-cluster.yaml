# An example. A site must validate it on its own patients before anyone is paged by it.
scenario: Fever_Cluster
version: "1.0.0"
signals:
  Temp: { ref: body_temperature, unit: °C }
  Unit: { type: categorical }
logic:
  # With a window, a fever stops counting even if nobody measures again.
  feverish: max(Temp, 2h) > 38
  population:
    cluster:
      when: count(feverish, group_by=Unit, window=4h) >= 3
      severity: high
      description: Three patients of one unit have had a fever lately
      recommendation: Tell infection control

# The same limits, with the controls. The critical rule still pages at once.
scenarios:
  - file: limits.yaml
    triggers:
      - when: heart_rate
        sustained: 2m
        keep_firing_for: 10m
        actions: &nurse [{ type: page, target: nurse }]
      - when: breathing
        sustained: 2m
        keep_firing_for: 10m
        actions: *nurse
      - when: low_oxygen
        sustained: 2m
        keep_firing_for: 10m
        clear_when: last(SpO2) >= 94
        actions: *nurse
      - when: very_low_oxygen
        keep_firing_for: 10m
        inhibits: low_oxygen
        actions: *nurse
signals:
  HR: { no_signal: 0 }
  RR: { no_signal: 0 }
  SpO2: { no_signal: 0 }

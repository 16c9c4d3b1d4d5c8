# Every crossing of a limit pages.
scenarios:
  - file: limits.yaml
    triggers:
      - { when: heart_rate, actions: &nurse [{ type: page, target: nurse }] }
      - { when: breathing, actions: *nurse }
      - { when: low_oxygen, actions: *nurse }
      - { when: very_low_oxygen, actions: *nurse }
signals:
  HR: { no_signal: 0 }
  RR: { no_signal: 0 }
  SpO2: { no_signal: 0 }

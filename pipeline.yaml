# What runs, and who is told. Every key is in docs/configuration.md.
scenarios:
  - file: scenarios/icu-deterioration.yaml
    triggers:
      - when: early_warning
        keep_firing_for: 2m
        actions:
          - { type: page, target: ward_nurse }
      - when: deterioration
        sustained: 2m
        keep_firing_for: 2m
        inhibits: [early_warning]
        actions:
          - { type: page, target: ward_nurse }
        escalate:
          - after: 5m
            actions:
              - { type: page, target: rapid_response }
      - when: critical
        keep_firing_for: 2m
        inhibits: [early_warning, deterioration]
        repeat: 5m
        actions:
          - { type: page, target: ward_nurse }
          - { type: page, target: rapid_response }
  - file: scenarios/heart-rate-windows.yaml
    publish_outputs: true

stream:
  reader: fan_out

tests:
  - name: breathing from 22 and pressure to 100 make two
    series: { RR: 21 22 22, SBP: 100 101 100 }
    expect:
      - { at: 0m, firing: [] }
      - { at: 1m, firing: [] }
      - { at: 2m, firing: [positive] }
  - name: a Glasgow score under 15 is a point, though the pressure is missing
    series: { RR: 22, GCS: 15 14 }
    expect:
      - { at: 0m, firing: [] }
      - { at: 1m, firing: [positive] }
  - name: so is anything but alert
    series: { SBP: 100, ACVPU: A C }
    expect:
      - { at: 0m, firing: [] }
      - { at: 1m, firing: [positive] }

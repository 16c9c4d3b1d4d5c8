every: 30s
tests:
  - name: each minute is classed by its average once it has closed
    series: { HR: 95 105 100 102 45 55 49 50 }
    expect:
      - { at: 1m, firing: [], trends: { avg_hr: 100, min_hr: 95, max_hr: 105 } }
      - { at: 2m, firing: [tachycardia] }
      - { at: 3m, firing: [] }
      - { at: 4m, firing: [bradycardia] }

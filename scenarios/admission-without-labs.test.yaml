tests:
  - name: it fires just after two hours, until a lab is ordered
    events:
      - { at: 0m, signal: Admit }
      - { at: 3h, signal: Lab }
    expect:
      - { at: 2h, firing: [] }
      - { at: 125m, firing: [no_labs] }
      - { at: 3h, firing: [] }
  - name: an order from before the admission counts
    events:
      - { at: 0m, signal: Lab }
      - { at: 4h, signal: Admit }
    expect:
      - { at: 7h, firing: [] }
      - { at: 27h, firing: [] }

every: 1h
tests:
  - name: the third patient of one unit makes a cluster, until the first has been well for 4 hours
    patients:
      a: { attributes: { unit: ICU }, series: { Temp: 39 37 } }
      b: { attributes: { unit: ICU }, series: { Temp: 37 39x9 } }
      c: { attributes: { unit: icu }, series: { Temp: 37 38 38.1x8 } }
      d: { attributes: { unit: Surgery }, series: { Temp: 39x9 } }
      e: { series: { Temp: 39x9 } }
    expect:
      - { at: 119m, firing: [] }
      - { at: 2h, firing: [cluster] }
      - { at: 6h, firing: [cluster] }
      - { at: 365m, firing: [] }
  - name: a patient who is moved counts in both units, and one who is feverish twice counts once
    patients:
      a: { attributes: { unit: ICU }, series: { Temp: 39 _ _ 39 } }
      b: { attributes: { unit: Surgery }, series: { Temp: 39x5 } }
      c: { attributes: { unit: ICU }, series: { Temp: 39x5 } }
    events: [{ at: 4h, patient: b, attributes: { unit: ICU } }]
    expect:
      - { at: 3h, firing: [] }
      - { at: 4h, firing: [cluster] }

scenarios:
  - file: shock-risk.yaml
    triggers:
      - when: likely_shock
        actions: [{ type: page, target: ward_nurse }]
models:
  Risk:
    url: http://127.0.0.1:8471
    version: "1.0"
    inputs: [HR, SBP, RR]
    timeout: 500ms
    cache_ttl: 5s
    fallback: last_value

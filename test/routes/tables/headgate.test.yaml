start: 2028-01-30T12:00:00Z
tests:
  - name: count charges only the statuses that it names
    request: POST /login
    steps:
      - { times: 20, expect: { allowed: true, usage: { logins: 0 } } }
      - { times: 4, app: 401, expect: { status: 401, usage: { logins: 4 } } }
      - { app: 403, expect: allowed }
      - { expect: { status: 429, limit: logins } }
      - { advance: 16m, expect: allowed }
  - name: count sees the gate's own 401
    request: /account
    steps: [{ times: 5, expect: { reason: sign-in } }, { as: user, expect: 429 }]
  - name: without hold, parallel requests all pass
    request: POST /login
    steps:
      - { times: 200, parallel: true, expect: { allowed: true, usage: { logins: 0 } } }
      - { times: 60, parallel: true, app: 401, expect: { allowed: true, usage: { logins: 60 } } }
  - name: hold stops parallel requests, and refunds a success
    request: POST /pin
    steps:
      - { times: 6, parallel: true, expect: { status: 429, usage: { guesses: 0 } } }
      - { times: 6, expect: allowed }
      - { times: 60, parallel: true, app: 422, expect: { status: 429, usage: { guesses: 5 } } }
  - name: distinct counts a path once, and banScope closes the whole site
    app: 404
    steps:
      - { request: /files/a, times: 9, expect: { allowed: true, usage: { probes: 1 } } }
      - { request: /files/b, expect: allowed }
      - { request: /files/c, expect: { reason: banned, limit: probes } }
      - { request: /, expect: { reason: banned, headers: { retry-after: 3600 } } }
      - { request: /, address: 203.0.113.9, expect: allowed }
      - { request: /, advance: 1h, expect: allowed }
  - name: a header settles the cost, and does not reach the client
    request: /print
    steps:
      - app: { headers: { x-cost: 3, x-other: a } }
        expect: { usage: { pages: 3 }, headers: { x-cost: false, x-other: a } }
      - { app: { headers: { x-cost: -1 } }, expect: { usage: { pages: 13 } } }
      - { app: 500, expect: { usage: { pages: 13 } } }
      - { app: { headers: { x-cost: 500 } }, expect: { usage: { pages: 513 } } }
      - { expect: { status: 429, headers: { x-should-retry: "false" } } }
  - name: a handler settles the cost, of one limit or of all
    steps:
      - { request: /job, expect: { usage: { jobs: 10 } } }
      - { request: /job, app: { cost: 0 }, expect: { usage: { jobs: 10 } } }
      - { request: /print-job, app: { cost: 2 }, expect: { usage: { jobs: 12, pages: 2 } } }
      - { request: /print-job, app: { cost: { jobs: 30 } }, expect: { usage: { jobs: 42, pages: 12 } } }
  - name: a model's reply settles the cost for the whole organisation
    request: POST /chat
    as: { id: ann, org: acme }
    steps:
      - app: { body: { usage: { prompt_tokens: 100, completion_tokens: 20 } } }
        expect: { usage: { tokens: 120 } }
      - as: { id: bob, org: acme }
        app:
          headers: { content-type: text/event-stream }
          body: |+
            data: {"choices":[],"usage":{"prompt_tokens":7000,"completion_tokens":80}}

            data: [DONE]

        expect: { usage: { tokens: 7200 } }
      - { expect: 429 }
      - { as: { id: eve, org: other }, expect: { allowed: true, usage: { tokens: 2000 } } }
  - name: a month starts on the billing day, or on the last day of a shorter month
    request: /orders
    as: { id: ann, org: acme, quota: 2, billingDay: 31 }
    steps:
      - { times: 3, expect: { status: 429, headers: { retry-after: 43200 } } }
      - { advance: 2028-01-31, times: 2, expect: allowed }
      - { advance: 2028-02-28T23:59:59Z, expect: 429 }
      - { advance: 1s, expect: { allowed: true, usage: { monthly: 1 } } }
  - name: each case has its own month
    request: /orders
    as: { id: ann, org: acme, quota: 2, billingDay: 31 }
    expect: { usage: { monthly: 1 } }
  - name: an unlimited plan counts and never refuses
    steps:
      - request: /orders
        as: { org: acme, quota: unlimited }
        times: 50
        expect: { allowed: true, usage: { monthly: 50 }, headers: { ratelimit: false } }
      - { request: /plan, as: { tier: top }, times: 50, expect: { allowed: true, usage: { plans: 50 } } }
  - name: by query
    steps:
      - { request: /search?key=a, times: 2, expect: 429 }
      - { request: /search?key=b, expect: allowed }
      - { request: /search, times: 2, expect: allowed }
  - name: by network
    request: /network
    steps:
      - { address: 198.51.100.1, expect: allowed }
      - { address: 198.51.100.200, expect: 429 }
      - { address: 198.51.101.1, expect: allowed }
  - name: by country
    request: /country
    steps:
      - { headers: { x-country: FR, x-forwarded-for: 198.51.100.1 }, expect: allowed }
      - { headers: { x-country: FR, x-forwarded-for: 192.0.2.1 }, expect: 429 }
      - { expect: { reason: missing-key } }
  - name: a trap bans from the whole site, unless another site made the request
    steps:
      - { request: /.env, headers: { sec-fetch-site: cross-site }, expect: { status: 403, reason: trap } }
      - { request: /, expect: allowed }
      - { request: /.env, expect: { reason: banned, rule: /.env } }
      - { request: /, advance: 23h, expect: { headers: { retry-after: 3600 } } }
      - { request: /, advance: 1h, expect: allowed }

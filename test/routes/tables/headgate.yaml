# One route for each way in which a limit can depend on the user or the response.
trustProxy: { hops: 1, countryHeader: x-country }
limits:
  logins: { limit: 5, window: 15m, count: { status: [401, 403] } }
  guesses: { limit: 5, window: 15m, count: { status: 4xx, hold: true } }
  probes: { limit: 2, window: 10m, count: { status: 404, distinct: path }, ban: 1h, banScope: site }
  pages: { limit: 100, window: 1h, cost: 10, settle: "header:x-cost" }
  jobs: { limit: 100, window: 1h, cost: 10, settle: handler }
  tokens: { limit: 9000, window: month, by: user.org, cost: 2000, settle: llm }
  monthly:
    {
      limit: user.quota,
      window: month,
      by: user.org,
      anchor: user.billingDay,
      warnAt: [0.5, 1],
      history: 400d,
    }
  plans: { limit: 1, window: 1m, by: user, tiers: { top: unlimited } }
  keys: { limit: 1, window: 1m, by: "query:key", onMissingKey: allow }
  networks: { limit: 1, window: 1m, by: network }
  countries: { limit: 1, window: 1m, by: country, onMissingKey: deny }
rules:
  - { path: /login, limit: logins }
  - { path: /account, limit: logins, require: user }
  - { path: /pin, limit: guesses }
  - { path: /files/**, limit: probes }
  - { path: /print, limit: pages }
  - { path: /job, limit: jobs }
  - { path: /print-job, limit: [pages, jobs] }
  - { path: /chat, limit: tokens }
  - { path: /orders, limit: monthly }
  - { path: /plan, limit: plans }
  - { path: /search, limit: keys }
  - { path: /network, limit: networks }
  - { path: /country, limit: countries }
  - { path: /.env, ban: 1d }
  - { path: /wp-admin/**, ban: forever }
identify: { url: "${WHOAMI_URL}", headers: authorization }

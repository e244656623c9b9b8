trustProxy: 0
limits:
  pages: { limit: 60, window: 1m }
  api: { limit: 10, window: 1m }
  login: { limit: 5, window: 1m, ban: 2m }
  stricter-pages: { extends: pages, limit: 20, mode: shadow }
rules:
  - { path: /assets/**, skip: true }
  - { path: /**, limit: [pages, stricter-pages] }
  - { path: /api/**, limit: api }
  - { path: /login, method: POST, limit: login }

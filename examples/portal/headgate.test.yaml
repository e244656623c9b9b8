tests:
  - name: a guest is sent to sign in, and back afterwards
    request: GET /properties/1/payments
    expect: { status: 307, location: /login?next=/properties/1/payments }
  - name: a page that no rule names is guarded too
    request: GET /a-new-page
    expect: 307
  - name: a guest's script gets no document
    request: GET /properties/1/documents/2
    headers: { accept: application/json }
    expect: 401
  - { request: GET /login, expect: allowed }
  - { request: GET /login/code, expect: allowed }
  - { request: GET /password?token=abc, expect: allowed }
  - { request: GET /api/auth/callback/acme, expect: allowed }
  - { request: GET /login, as: buyer, expect: { status: 307, location: / } }

  - { request: GET /, as: buyer, expect: allowed }
  - { request: GET /staff, as: buyer, expect: { status: 403, rule: staff } }
  - { request: GET /staff, as: support, expect: allowed }
  - { request: GET /staff, as: admin, expect: allowed }
  - { request: GET /admin, as: buyer, expect: 403 }
  - { request: GET /admin/gate, as: support, expect: { status: 403, rule: admins } }
  - { request: GET /admin/gate/api/live, as: admin, expect: allowed }

  - name: another site cannot post in a buyer's name
    request: POST /account
    as: buyer
    headers: { sec-fetch-site: cross-site }
    expect: 403
  - { request: GET /?q=garden, as: buyer, times: 60, expect: allowed }
  - { request: GET /?q=garden, as: buyer, times: 61, expect: { status: 429, limit: search } }
  - { request: GET /login, times: 601, expect: { status: 429, limit: pages } }

// Every framework's app runs this policy. test/support/app-suite.ts lists the routes that the app must serve.

const users = new Map([
  ['ada', { id: 'ada', role: 'admin' }],
  ['max', { id: 'max', role: 'member' }],
])

/** @satisfies {import('headgate').Policy} */
export const policy = {
  trustProxy: ['127.0.0.2'],
  signIn: '/login',
  /** @param {Request} request */
  identify: (request) => users.get(/\bsession=(\w+)/.exec(request.headers.get('cookie') ?? '')?.[1] ?? ''),
  limits: {
    small: { limit: 2, window: '1h' },
    twice: { limit: 4, window: '1h' },
    own: { limit: 1, window: '1h' },
  },
  rules: [
    { path: '/api/limited', limit: 'small' },
    { path: '/api/twice', limit: 'twice' },
    { path: ['/account', '/api/me'], require: 'user' },
    { path: '/login', require: 'guest' },
    { path: '/api/admin', require: { role: 'admin' } },
    { path: '/api/alias', rewrite: '/api/open' },
    { path: '/api/back-door', rewrite: '/api/admin' },
    { path: '/old', redirect: '/account' },
  ],
}

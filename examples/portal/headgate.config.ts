import { definePolicy } from 'headgate'

const { NODE_ENV, TRUSTED_PROXIES } = process.env

export default definePolicy({
  protect: 'all',
  signIn: '/login',
  csrf: true,
  // React's development build needs eval, which the content security policy forbids.
  securityHeaders: NODE_ENV === 'development' ? { csp: false } : true,
  trustProxy: TRUSTED_PROXIES ? Number(TRUSTED_PROXIES) : undefined,

  // Rules name the first two; actions and the download route name the rest.
  limits: {
    pages: { limit: 600, window: '1m' },
    search: { limit: 60, window: '1m', by: 'user' },
    'sign-in': { limit: 30, window: '15m' },
    account: { limit: 10, window: '15m', by: 'user' },
    messages: { limit: 10, window: '10m', by: 'user' },
    uploads: { limit: 20, window: '1h', by: 'user' },
    downloads: { limit: 60, window: '10m', by: 'user' },
    writes: { limit: 30, window: '1m', by: 'user' },
    staff: { limit: 120, window: '1m', by: 'user' },
  },

  rules: [
    { path: '/**', limit: 'pages' },
    { path: '/', query: { q: true }, limit: 'search' },
    { path: '/login/**', require: 'guest' },
    { path: ['/password', '/api/auth/**', '/inbox'], require: 'public' },
    { name: 'staff', path: '/staff/**', require: { role: ['support', 'admin'] } },
    { name: 'admins', path: '/admin/**', require: { role: 'admin' } },
  ],
})

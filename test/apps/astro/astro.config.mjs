import node from '@astrojs/node'

export default {
  output: 'server',
  adapter: node({ mode: 'standalone' }),
  // With this, every version believes X-Forwarded-For.
  security: { allowedDomains: [{ hostname: '127.0.0.1' }] },
}

// biome-ignore-all lint/suspicious/noTemplateCurlyInString: headgate expands these when the server starts
export default defineNuxtConfig({
  modules: ['headgate/nuxt'],
  // Tests change these, and the base URL, through the environment, so that one build serves them all.
  headgate: {
    store: '${STORE_URL}',
    protect: '${PROTECT:-listed}',
    csrf: '${STRICT:-false}',
    https: '${HTTPS_ONLY:-false}',
    securityHeaders: '${STRICT:-false}',
    trailingSlash: '${TRAILING_SLASH:-ignore}',
  },
  srcDir: 'app',
  serverDir: 'server',
  routeRules: {
    '/about': { prerender: true },
    '/report': { swr: 600 },
    '/news': { swr: 600 },
    '/api/cached': { swr: 600 },
    '/relay': { proxy: '/api/limited' },
  },
  compatibilityDate: '2026-01-01',
  devtools: { enabled: false },
  telemetry: false,
  sourcemap: false,
  experimental: { componentIslands: true },
})

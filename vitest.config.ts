import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'

export default defineConfig({
  resolve: { alias: { '#store-url': fileURLToPath(new URL('src/stores/url.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts'],
    maxWorkers: 2,
    // Generous, because a slow machine must not fail a test; hooks may install and build.
    testTimeout: 60_000,
    hookTimeout: 900_000,
  },
})

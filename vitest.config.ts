import { fileURLToPath } from 'node:url'
import { defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { withholdExtraCertificates } from './test/support/certificates.mjs'

withholdExtraCertificates()

/** Short files that build an app or install the package. By size they would come last, and run on alone. */
const SLOW =
  /test\/(next\/apps|nuxt\/nuxt-\d|init\/built|auth\/next-15|package\/install|proof\/soak)\.test\.ts$/

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId }: TestSpecification): number => (SLOW.test(moduleId) ? 0 : 1)
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b))
  }
}

export default defineConfig({
  resolve: { alias: { '#store-url': fileURLToPath(new URL('src/stores/url.ts', import.meta.url)) } },
  test: {
    include: ['test/**/*.test.ts'],
    // One more than CI has cores, since many tests wait for a server.
    maxWorkers: 3,
    // Optimising the WebAssembly of `fetch` costs each worker more than it saves.
    execArgv: ['--liftoff-only'],
    sequence: { sequencer: SlowFirst },
    // Generous, because a slow machine must not fail a test; hooks may install and build.
    testTimeout: 60_000,
    hookTimeout: 900_000,
  },
})

import { fileURLToPath } from 'node:url'
import { defaultExclude, defineConfig } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { withholdExtraCertificates } from './test/support/certificates.mjs'
import { SHARE_A_PROCESS } from './test/support/shared-process.ts'

withholdExtraCertificates()

/** Short files that build an app, install the package or run for long. By size they would come last, and run on alone. */
const SLOW = [
  'next/apps',
  'package/install',
  'portal/portal',
  'init/built',
  'auth/next-15',
  'nuxt/nuxt-3',
  'nuxt/nuxt-4',
  'nuxt/dev',
  'next/standalone',
  'nestjs/app',
  'hooks/react-router',
  'hooks/sveltekit',
  'hooks/astro',
  'stores/redis/conformance',
  'stores/mongodb',
  'proof/soak',
].map((name) => `/test/${name}.test.ts`)

class SlowFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = ({ moduleId, project }: TestSpecification): number => {
      const at = SLOW.findIndex((name) => moduleId.endsWith(name))
      // A process is only used again if the next file in line shares one too.
      return at >= 0 ? at : SLOW.length + (project.config.isolate ? 0 : 1)
    }
    return (await super.sort(files)).toSorted((a, b) => rank(a) - rank(b))
  }
}

export const resolve = {
  alias: { '#store-url': fileURLToPath(new URL('src/stores/url.ts', import.meta.url)) },
}

/** Generous, because a slow machine must not fail a test; hooks may install and build. */
export const TIMEOUTS = { testTimeout: 60_000, hookTimeout: 900_000 }

// Optimising the WebAssembly of `fetch` costs each process more than it saves.
const common = { ...TIMEOUTS, execArgv: ['--liftoff-only'] }

export default defineConfig({
  test: {
    // More than CI has cores, since many tests wait for a server.
    maxWorkers: 5,
    sequence: { sequencer: SlowFirst },
    projects: [
      {
        resolve,
        test: {
          ...common,
          name: 'own',
          include: ['test/**/*.test.ts'],
          exclude: [...defaultExclude, ...SHARE_A_PROCESS],
        },
      },
      {
        resolve,
        test: {
          ...common,
          name: 'shared',
          include: SHARE_A_PROCESS,
          isolate: false,
          setupFiles: ['test/support/clean-slate.ts'],
        },
      },
    ],
  },
})

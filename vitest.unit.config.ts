import { defineConfig } from 'vitest/config'
import { resolve, TIMEOUTS } from './vitest.config.ts'

/** The quick layer: tests that import the source and start no program. `npm test` runs these too. */
export const UNIT_TESTS = [
  'test/actions/{client,guards,input,state}.test.ts',
  'test/gate/{keys,limits,policy-errors,protect,responses,setup-warnings,slips}.test.ts',
  'test/insight/metrics.test.ts',
  'test/limits/{bad-input,bans,calendar,limiter,memory-store,pause,queue-places,slab,unread-arguments}.test.ts',
  'test/llm/usage.test.ts',
  'test/outgoing/{asked-wait,limited-fetch}.test.ts',
  'test/proxy/log-forwarder.test.ts',
  'test/replay/tally.test.ts',
  'test/routes/{access,host-index,matching,navigation,requirement-order,site}.test.ts',
  'test/stores/records.test.ts',
  'test/stores/shared/{batching,failures,write-behind}.test.ts',
  'test/upstash/ratelimit.test.ts',
]

export default defineConfig({
  resolve,
  test: { ...TIMEOUTS, include: UNIT_TESTS, pool: 'threads' },
})

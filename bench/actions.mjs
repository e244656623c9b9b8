// The time of one action call beside next-safe-action's, with the same Zod schema, middleware and handler.
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { z } from 'zod'
import { npmTool } from '../test/support/install.mjs'
import { inFreshProcess, interleave, printRatio, printSamples } from './harness.mjs'

const [WARM_UP, CALLS] = [20_000, 50_000]
const [OURS, THEIRS] = ['headgate', 'next-safe-action']

const schema = z.object({ name: z.string().min(2), email: z.string(), age: z.number() })
const input = { name: 'Ada', email: 'ada@example.com', age: 36 }
const withUser = ({ next }) => next({ ctx: { user: 'ada' } })
const withTeam = ({ next, ctx }) => next({ ctx: { team: ctx.user } })
const handler = async ({ parsedInput }) => parsedInput.name

const cases = {
  'a schema': { middleware: [], input },
  'a schema and two middleware': { middleware: [withUser, withTeam], input },
  'invalid input': { middleware: [], input: { ...input, name: '' } },
}

async function clientOf(name, tool) {
  if (name === OURS) return (await import('../dist/actions/index.js')).createActionClient().schema(schema)
  const entry = createRequire(join(tool, 'package.json')).resolve('next-safe-action')
  return (await import(pathToFileURL(entry))).createSafeActionClient().inputSchema(schema)
}

async function microsecondsPerCall(name, label, tool) {
  const { middleware, input: given } = cases[label]
  const action = middleware
    .reduce((client, each) => client.use(each), await clientOf(name, tool))
    .action(handler)
  const result = await action(given)
  if (given === input ? result.data !== 'Ada' : !result.validationErrors)
    throw new Error(`${name} answered wrongly.`)
  for (let call = 0; call < WARM_UP; call++) await action(given)
  const start = performance.now()
  for (let call = 0; call < CALLS; call++) await action(given)
  return ((performance.now() - start) * 1000) / CALLS
}

if (process.argv[2]) {
  console.log(await microsecondsPerCall(...process.argv.slice(2)))
} else {
  const tool = await npmTool('next-safe-action')
  for (const label of tool ? Object.keys(cases) : []) {
    const measure = (name) => inFreshProcess(new URL(import.meta.url), [name, label, tool])
    const samples = await interleave([OURS, THEIRS], measure)
    printSamples(`An action with ${label}`, 'microseconds a call', samples)
    printRatio(samples, OURS, THEIRS, { atMost: 1 })
  }
}

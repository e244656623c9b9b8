// The CPU time that a limit adds to one request: the app with it, less the bare app.
// Two processes differ by more than that, so the contenders share one, and take turns every few milliseconds.
import { inFreshProcess, printRatio, printSamples, rounds } from './harness.mjs'

process.env.NODE_ENV = 'production'

/** @param {string} framework @param {[string, string, object?][]} pairs @returns {Promise<void>} */
async function compare(framework, pairs) {
  const runs = []
  for (let round = 0; round < rounds; round++) {
    runs.push(await inFreshProcess(new URL('middleware/worker.mjs', import.meta.url), [framework]))
  }
  const [, ...names] = Object.keys(runs[0])
  const added = Object.fromEntries(
    names.map((name) => [name, runs.map((run) => run[name].microseconds - run.bare.microseconds)]),
  )
  printSamples(framework, 'µs of CPU a request', { 'the bare app': runs.map((run) => run.bare.microseconds) })
  printSamples(`Added to ${framework}`, 'µs of CPU a request', added)
  for (const [ours, theirs, target] of pairs) {
    const [own, other] = [ours, theirs].map((name) => runs[0][name].headers)
    if (!own || own !== other) throw new Error(`${ours} sends "${own}", but ${theirs} sends "${other}".`)
    printRatio(added, ours, theirs, target)
  }
}

// All send the X-RateLimit headers too. Draft 8 is headgate's default, and the newest that express-rate-limit has;
// for it that library hashes each client's key, so draft 7 shows it at its fastest.
await compare(
  'Express',
  ['draft-8', 'draft-7'].map((draft) => [
    `headgate, ${draft}`,
    `express-rate-limit, ${draft}`,
    { atMost: 0.5 },
  ]),
)
await compare('Fastify', [['headgate', '@fastify/rate-limit']])

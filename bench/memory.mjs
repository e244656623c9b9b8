// The memory store beside its peers: speed, bytes for each key, clean-up pauses and a flood.
import { inFreshProcess, interleave, printRatio, printResult, printSamples, rounds } from './harness.mjs'
import { contenders } from './memory/contenders.mjs'

const measure = (...args) => inFreshProcess(new URL('memory/measure.mjs', import.meta.url), args)
const field = (samples, name) =>
  Object.fromEntries(Object.entries(samples).map(([who, runs]) => [who, runs.map((run) => run[name])]))
const SPEED = 'million decisions a second'
const PEERS = ['rate-limiter-flexible', 'express-rate-limit']

const mixes = [
  { title: 'a limit that nobody reaches', limit: 1_000_000, skew: 1 },
  { title: '100/1m, a few clients sending most', limit: 100, skew: 2 },
  { title: '5/1m', limit: 5, skew: 1 },
]
for (const { title, limit, skew } of mixes) {
  const runs = await interleave(Object.keys(contenders), (name) => measure('speed', name, limit, skew))
  const rates = field(runs, 'rate')
  printSamples(`10,000 keys, ${title} (${Math.round(100 * runs.headgate[0].refused)}% refused)`, SPEED, rates)
  printRatio(rates, 'headgate', 'rate-limiter-flexible', { atLeast: 2.5 })
  printRatio(rates, 'headgate', "rate-limiter-flexible, keyPrefix ''")
  printRatio(rates, 'headgate', 'express-rate-limit', { atLeast: 1 })
  printRatio(rates, 'headgate limitSync', 'hitlimit', { atLeast: 0.8 })
}

const small = field(await interleave(['headgate', ...PEERS], (name) => measure('bytes', name), 1), 'bytes')
printSamples('10,000 keys seen once', 'bytes a key with its text', small)
printResult('headgate', small.headgate, { atMost: 160 })

const large = await interleave(
  ['headgate', ...PEERS],
  (name) => measure('million', name),
  Math.min(rounds, 5),
)
printSamples('A million keys, each once and then 500,000 returns', SPEED, field(large, 'rate'))
for (const peer of PEERS) printRatio(field(large, 'rate'), 'headgate', peer, { atLeast: 1 })
printSamples('A million keys seen once', 'bytes a key with its text', field(large, 'bytes'))
printResult('headgate', field(large, 'bytes').headgate, { atMost: 100 })

const floods = await interleave(['headgate'], () => measure('flood'), Math.min(rounds, 3))
const each = (name) => field(floods, name).headgate
console.log('\nA flood of ten million keys, past 1,000 banned and 1,000 exhausted clients')
for (const millions of Object.keys(each('megabytes')[0])) {
  printResult(
    `MB after ${millions} million`,
    each('megabytes').map((used) => used[millions]),
  )
}
printResult('keys held', [Math.max(...each('keys'))], { atMost: 1_000_000 })
printResult('clients freed', [Math.max(...each('freed'))], { atMost: 0 })
printResult('keys held once the flood has expired and 100 clients go on', [Math.max(...each('keysLeft'))], {
  atMost: 100,
})

console.log('\nLongest pause, as the slowest single decision, ms')
for (const phase of ['filling', 'evicting', 'sweeping']) {
  printResult(
    phase,
    each(phase).map(({ own }) => own),
    { atMost: 10 },
  )
  printResult(
    `${phase}, with garbage collection`,
    each(phase).map(({ withCollector }) => withCollector),
  )
}

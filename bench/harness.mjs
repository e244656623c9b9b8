// What the benchmarks share: interleaved rounds, fresh processes, and one way to print a ratio.
import { execFile } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'

/** BENCH_ROUNDS=1 gives a quick, rough run. */
export const rounds = Number(process.env.BENCH_ROUNDS ?? 5)

/** @param {number[]} values @returns {number} */
export function median(values) {
  const sorted = [...values].sort((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2
}

/**
 * Runs a script in a process of its own, so that contenders share no heap or compiled code, and returns the
 * JSON that it prints last.
 * @param {URL} script @param {(string | number)[]} args @returns {Promise<any>}
 */
export async function inFreshProcess(script, args) {
  const command = ['--expose-gc', fileURLToPath(script), ...args.map(String)]
  const { stdout } = await promisify(execFile)(process.execPath, command)
  return JSON.parse(stdout.trim().split('\n').at(-1))
}

/**
 * Measures each contender once a round, so that a slow spell of the machine falls on all alike.
 * @template T
 * @param {string[]} names @param {(name: string) => Promise<T>} measure @param {number} [count]
 * @returns {Promise<Record<string, T[]>>}
 */
export async function interleave(names, measure, count = rounds) {
  const samples = Object.fromEntries(names.map((name) => [name, []]))
  for (let round = 0; round < count; round++) {
    for (const name of round % 2 ? names.toReversed() : names) samples[name].push(await measure(name))
  }
  return samples
}

/** @param {Record<string, any[]>} runs @param {string} field @returns {Record<string, number[]>} */
export const column = (runs, field) =>
  Object.fromEntries(Object.entries(runs).map(([name, all]) => [name, all.map((run) => run[field])]))

/** @param {number} value @returns {string} */
const figure = (value) => value.toLocaleString('en-US', { maximumSignificantDigits: 3 })

/** @param {number[]} values @returns {string} */
function withSpread(values) {
  const range = values.length > 1 ? ` (${figure(Math.min(...values))} to ${figure(Math.max(...values))})` : ''
  return figure(median(values)) + range
}

/** @param {string} title @param {string} unit @param {Record<string, number[]>} samples @returns {void} */
export function printSamples(title, unit, samples) {
  console.log(`\n${title}, ${unit}`)
  for (const [name, values] of Object.entries(samples))
    console.log(`  ${name.padEnd(44)} ${withSpread(values)}`)
}

/**
 * @typedef {{ atLeast?: number, atMost?: number }} Target
 * @param {string} label @param {number[]} values @param {Target} [target] @returns {void}
 */
export function printResult(label, values, { atLeast, atMost } = {}) {
  const met = median(values) >= (atLeast ?? -Infinity) && median(values) <= (atMost ?? Infinity)
  const goal = atLeast !== undefined ? `at least ${atLeast}` : atMost !== undefined ? `at most ${atMost}` : ''
  console.log(`  => ${label}: ${withSpread(values)}${goal && `; target ${goal}: ${met ? 'met' : 'MISSED'}`}`)
}

/**
 * Prints the ratio of two contenders, taken round by round.
 * @param {Record<string, number[]>} samples @param {string} ours @param {string} theirs @param {Target} [target]
 * @returns {void}
 */
export function printRatio(samples, ours, theirs, target) {
  const ratios = samples[ours].map((value, round) => value / samples[theirs][round])
  printResult(`${ours} / ${theirs}`, ratios, target)
}

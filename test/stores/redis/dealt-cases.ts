import { ALGORITHM_NAMES } from '../../../src/limits/meter.ts'
import { type ConformanceOptions, conformanceCases } from '../../../src/stores/conformance/index.ts'

const ONE_ALGORITHM = new RegExp(` as memory does: (${ALGORITHM_NAMES.join('|')})`)

/**
 * Each algorithm has several cases of random traffic, which try the script's arithmetic and take most of the time. A
 * family deals them out, so that its members run them all between them. All run the other cases.
 */
export function dealtCases(options: ConformanceOptions, member: number, members: number) {
  let dealt = 0
  return conformanceCases(options).filter(
    ({ name }) => !ONE_ALGORITHM.test(name) || dealt++ % members === member,
  )
}

import { printable, printableJson } from '../page/words.ts'

/** Everything that is not a result goes to standard error. */
export function warn(message: string): void {
  console.error(`headgate: ${printable(message)}`)
}

export function printJson(value: unknown): void {
  process.stdout.write(`${printableJson(value, 2)}\n`)
}

export function hasColour(): boolean {
  return process.stdout.isTTY && process.stdout.hasColors()
}

import { ActionError } from './errors.ts'

export const MAX_INPUT_BYTES = 1_048_576
export const MAX_DEPTH = 64

export function badInput(problem: string): ActionError {
  return new ActionError(problem, { code: 'BAD_INPUT', status: 400 })
}

export function tooLarge(problem: string): ActionError {
  return new ActionError(problem, { code: 'INPUT_TOO_LARGE', status: 413 })
}

export const overSize = (maxBytes: number): ActionError => tooLarge(`The input is over ${maxBytes} bytes.`)
export const overDepth = (): ActionError => badInput(`The input is nested more than ${MAX_DEPTH} deep.`)

/** Either would reach every object's prototype if the app merged the input into something. */
export function checkName(name: string, parent: string | undefined): void {
  if (name === '__proto__' || (name === 'prototype' && parent === 'constructor')) {
    throw badInput(`A field may not be named ${name}.`)
  }
}

export function bytesOf(text: string): number {
  return /[\u0080-\uffff]/.test(text) ? new TextEncoder().encode(text).length : text.length
}

/** Asked first, because it is the usual case and Node is slow to reach its web classes. */
export function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && Object.getPrototypeOf(value) === Object.prototype
}

/**
 * Refuses input that is too large, too deep or aimed at a prototype. Every value counts for a byte or more each
 * time it is met, so cycles and values that are shared many times over, which React can send, end the walk too.
 */
export function checkInput(input: unknown, maxBytes: number): void {
  let left = maxBytes
  const visitField = (key: unknown, value: unknown, depth: number, parent: string | undefined): void => {
    const name = typeof key === 'string' ? key : undefined
    if (name) checkName(name, parent)
    visit(key, depth + 1, undefined)
    visit(value, depth + 1, name)
  }
  const visit = (value: unknown, depth: number, name: string | undefined): void => {
    left -= typeof value === 'string' ? bytesOf(value) || 1 : 1
    if (typeof value === 'object' && value !== null) {
      if (depth >= MAX_DEPTH) throw overDepth()
      if (isPlainObject(value)) for (const key of Object.keys(value)) visitField(key, value[key], depth, name)
      else if (Array.isArray(value) || value instanceof Set)
        for (const item of value) visit(item, depth + 1, undefined)
      else if (value instanceof Blob) left -= value.size
      else if (value instanceof ArrayBuffer || ArrayBuffer.isView(value)) left -= value.byteLength
      else {
        const entries = value instanceof Map || value instanceof FormData ? value : Object.entries(value)
        for (const [key, item] of entries) visitField(key, item, depth, name)
      }
    }
    if (left < 0) throw overSize(maxBytes)
  }
  visit(input, 0, undefined)
}

import {
  badInput,
  bytesOf,
  checkName,
  isPlainObject,
  MAX_DEPTH,
  overDepth,
  overSize,
  tooLarge,
} from './input.ts'

/** Counts fields and the places that indexes skip, so that `a[9999]=` cannot buy memory cheaply. */
export const MAX_FIELDS = 10_000

type Branch = Record<string, unknown>

const NAME = /^[^.[\]]+(?:\.[^.[\]]+|\[[^[\]]+\])*(?:\[\])?$/
const MAX_NAME_LENGTH = 1024
const isIndex = (step: string): boolean => /^(?:0|[1-9]\d*)$/.test(step)
const isLeaf = (value: unknown): boolean => typeof value === 'string' || value instanceof Blob

/** `a.b`, `a[b]`, `a[0]` and `a.0` nest. A name in no such form is one plain field. */
function stepsOf(name: string): { steps: string[]; isList: boolean } {
  if (name.length > MAX_NAME_LENGTH) throw badInput(`A field's name is over ${MAX_NAME_LENGTH} characters.`)
  if (!NAME.test(name)) return { steps: [name], isList: false }
  const steps = Array.from(name.matchAll(/\[([^[\]]+)\]|[^.[\]]+/g), ([whole, inner]) => inner ?? whole)
  return { steps, isList: name.endsWith('[]') }
}

/** A file input that was left empty still sends a file; React names it for want of a name. */
function isNoFile(value: FormDataEntryValue): boolean {
  return typeof value !== 'string' && value.size === 0 && ['', 'blob', 'undefined'].includes(value.name)
}

export function isForm(input: unknown): input is FormData | URLSearchParams {
  return !isPlainObject(input) && (input instanceof FormData || input instanceof URLSearchParams)
}

const clash = (): Error => badInput('One name is used for fields of different shapes.')

/** Turns a form into the object that its field names describe. A repeated name makes a list. */
export function parseFormData(form: FormData | URLSearchParams, maxBytes: number): Branch {
  const root: Branch = {}
  let bytes = 0
  let fields = 0

  function childOf(parent: Branch, step: string): unknown {
    if (Array.isArray(parent)) {
      if (Number(step) >= MAX_FIELDS) throw badInput(`An index in a field's name is over ${MAX_FIELDS - 1}.`)
      fields += Math.max(0, Number(step) - parent.length)
    }
    if (fields > MAX_FIELDS) throw tooLarge(`The form has over ${MAX_FIELDS} fields.`)
    if (Array.isArray(parent)) while (parent.length < Number(step)) parent.push(undefined)
    return Object.hasOwn(parent, step) ? parent[step] : undefined
  }

  function place(steps: readonly string[], isList: boolean, value: FormDataEntryValue): void {
    let parent = root
    for (let depth = 0; depth < steps.length - 1; depth++) {
      const wantsList = isIndex(steps[depth + 1])
      const child = childOf(parent, steps[depth]) ?? (wantsList ? [] : {})
      if (isLeaf(child) || Array.isArray(child) !== wantsList) throw clash()
      parent[steps[depth]] = child
      parent = child as Branch
    }
    const last = steps[steps.length - 1]
    const earlier = childOf(parent, last)
    if (earlier === undefined) parent[last] = isList ? [value] : value
    else if (Array.isArray(earlier)) earlier.push(value)
    else if (isLeaf(earlier)) parent[last] = [earlier, value]
    else throw clash()
  }

  for (const [name, value] of form) {
    // React's own fields, which carry the action's id and its earlier state.
    if (name.startsWith('$ACTION_') || isNoFile(value)) continue
    fields++
    bytes += bytesOf(name) + (typeof value === 'string' ? bytesOf(value) : value.size)
    if (bytes > maxBytes) throw overSize(maxBytes)
    const { steps, isList } = stepsOf(name)
    if (steps.length > MAX_DEPTH) throw overDepth()
    for (const [depth, step] of steps.entries()) checkName(step, steps[depth - 1])
    place(steps, isList, value)
  }
  return root
}

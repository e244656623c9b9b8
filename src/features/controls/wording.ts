// What `explain` says of the controls that a request meets.

import { FOREVER } from '../../base/duration.ts'
import { type Control, EVERY_KEY } from './control.ts'

const inUtc = (time: number): string => `${new Date(time).toISOString().slice(0, -5).replace('T', ' ')} UTC`

/** A duration may reach past the last day that a Date can hold. */
const hasEnd = ({ until }: Control): boolean => until < FOREVER && !Number.isNaN(new Date(until).getTime())

/** Who set it, when, until when and why. */
export function describeOrigin(control: Control): string {
  const { actor, setAt, until, reason } = control
  const end = hasEnd(control) ? `until ${inUtc(until)}` : 'with no end'
  return `set${actor ? ` by ${actor}` : ''} at ${inUtc(setAt)}, ${end}${reason ? `; reason: ${reason}` : ''}`
}

export function describeOverride({ limit, key, size, mode }: Control): string {
  const sizes = [size ?? []].flat().map((each) => (each === FOREVER ? 'unlimited' : each))
  const effects = [sizes.length > 0 && `size ${sizes.join(' and ')}`, mode && `mode ${mode}`].filter(Boolean)
  return `${limit} has an override for ${key === EVERY_KEY ? 'every key' : key}: ${effects.join(', ')}`
}

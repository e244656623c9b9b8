import type { ActionTypes } from '../../actions/result.ts'

export type ActionMethod = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE'

/** Where an action is served, with its types. `#actions` exports one for each action of a Nuxt app. */
export interface ActionReference<Input = unknown, Data = unknown> extends ActionTypes<Input, Data> {
  readonly url: string
  readonly method: ActionMethod
}

/** A value as JSON delivers it: a date arrives as text, and a map as an empty object. */
type Delivered<Value> = Value extends { toJSON(): infer Json }
  ? Json
  : Value extends ReadonlyMap<unknown, unknown> | ReadonlySet<unknown>
    ? Record<string, never>
    : Value extends (...values: never[]) => unknown
      ? undefined
      : Value extends string | number | boolean
        ? Value
        : Value extends object
          ? { [Key in keyof Value]: Delivered<Value[Key]> }
          : Value

export type ReferenceTo<Action> =
  Action extends ActionTypes<infer Input, infer Data> ? ActionReference<Input, Delivered<Data>> : never

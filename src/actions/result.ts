/** The key of messages that are about the input as a whole. */
export const ROOT = '_root'

/** The wait under a full `concurrency` limit, where a place may come free at any moment. Hooks count it down. */
export const RETRY_IN_PROGRESS_MS = 1000

type FieldName<Input> = Input extends readonly unknown[]
  ? `${number}`
  : Input extends object
    ? keyof Input & string
    : never

/** Messages by field path, such as `address.zip` or `items.0.name`. */
export type ValidationErrors<Input = unknown> = unknown extends Input
  ? Partial<Record<string, string[]>>
  : { [Path in FieldName<Input> | `${FieldName<Input>}.${string}` | typeof ROOT]?: string[] }

/**
 * An app adds the fields of its errors' `details` to this, which types them where they are thrown and in the hooks.
 *
 * @example
 * declare module 'headgate/actions' {
 *   interface ActionErrorDetails { inStock: number }
 * }
 */
// biome-ignore lint/suspicious/noEmptyInterface: only an interface can be added to
export interface ActionErrorDetails {}

export type Details = keyof ActionErrorDetails extends never
  ? Readonly<Record<string, unknown>>
  : Readonly<Partial<ActionErrorDetails>>

/** An error as the client gets it. */
export interface ActionFailure {
  code: string
  status: number
  message: string
  /** How long until the same call would pass. Absent when waiting will not help. */
  retryAfterMs?: number
  /** The field that a `ValidationError` names. */
  field?: string
  /** What the error was given as its `details`. */
  details?: Details
}

/** Exactly one of the three is present. */
export type ActionResult<Data = unknown, Input = unknown> =
  | { data: Data; validationErrors?: undefined; error?: undefined }
  | { data?: undefined; validationErrors: ValidationErrors<Input>; error?: undefined }
  | { data?: undefined; validationErrors?: undefined; error: ActionFailure }

/** Carries an action's types to hooks and generated references. Nothing is there at run time. */
export interface ActionTypes<Input = unknown, Data = unknown> {
  readonly '~types'?: { readonly input: Input; readonly data: Data }
}

export type InferActionInput<A extends ActionTypes> = NonNullable<A['~types']>['input']
export type InferActionData<A extends ActionTypes> = NonNullable<A['~types']>['data']

/** The input may be left out where the schema accepts `undefined`. */
export type InputArguments<Input> = undefined extends Input
  ? [input?: Input | FormData]
  : [input: Input | FormData]

export interface Action<Input = unknown, Data = unknown> extends ActionTypes<Input, Data> {
  (...input: InputArguments<Input>): Promise<ActionResult<Data, Input>>
  /** As a form's `action`, where React drops the result. */
  (form: FormData): Promise<void>
  /** As React's `useActionState` calls it. */
  (
    previous: ActionResult<Data, Input> | null | undefined,
    input: Input | FormData,
  ): Promise<ActionResult<Data, Input>>
}
